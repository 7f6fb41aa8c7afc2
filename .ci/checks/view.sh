#!/usr/bin/env bash
# The viewer's script passes the linter and the type checker, and its pages work in headless Chromium.
set -euo pipefail
tools=.ci/checks/view
if [ -z "${CHROMIUM:-}" ] && ! command -v chromium >/dev/null; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium >/dev/null
fi
export CHROMIUM="${CHROMIUM:-$(command -v chromium)}"
npm ci --prefix "$tools" --silent --no-audit --no-fund
"$tools/node_modules/.bin/eslint" --config "$tools/eslint.config.js" src/render/page "$tools/browser.js"
"$tools/node_modules/.bin/prettier" --print-width 120 --check src/render/page/*.{js,css} "$tools"/*.js
"$tools/node_modules/.bin/tsc" --project "$tools"
node --test-reporter=spec "$tools/browser.js"
