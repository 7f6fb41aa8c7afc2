# shellcheck shell=bash
# Sourced by the checks that need Chromium and the tools for JavaScript.
if [ -z "${CHROMIUM:-}" ] && ! command -v chromium >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium >/dev/null
fi
export CHROMIUM="${CHROMIUM:-$(command -v chromium)}"
npm ci --prefix .ci/checks/view --silent --no-audit --no-fund
