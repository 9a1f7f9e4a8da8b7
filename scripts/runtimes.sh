#!/usr/bin/env bash
# Runs checkFS under Bun and Deno, and the tests under the newest Node. test/runtimes pins their versions.
set -euo pipefail
cd "$(dirname "$0")/.."

npm ci --prefix test/runtimes --no-audit --no-fund
npm run build
export PATH="$PWD/test/runtimes/node_modules/.bin:$PATH" DENO_NO_UPDATE_CHECK=1 DO_NOT_TRACK=1

bun test/runtimes/check.mjs
deno run --no-lock --allow-read --allow-write --allow-env --allow-sys test/runtimes/check.mjs
node --version
node node_modules/vitest/vitest.mjs run
