#!/usr/bin/env bash
# The scripts of the viewer and the editor pass the linter and the type checker, and the viewer's pages work in headless
# Chromium.
set -euo pipefail
tools=.ci/checks/view
# shellcheck source=/dev/null
source "$tools/tools.sh"
"$tools/node_modules/.bin/eslint" --config "$tools/eslint.config.js" src/{render,editor}/page "$tools"/{browser,editor,setup}.js
"$tools/node_modules/.bin/prettier" --print-width 120 --check src/{render,editor}/page/*.{js,css} "$tools"/*.js
"$tools/node_modules/.bin/tsc" --project "$tools"
node --test-reporter=spec "$tools/browser.js"
