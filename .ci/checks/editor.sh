#!/usr/bin/env bash
# The editor works in headless Chromium. view.sh lints its scripts.
set -euo pipefail
# shellcheck source=/dev/null
source .ci/checks/view/tools.sh
node --test-reporter=spec .ci/checks/view/editor.js
