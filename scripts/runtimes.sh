#!/usr/bin/env bash
# Runs checkFS under Bun and Deno, a site under workerd, and the tests under Node 24 and 26.
# test/runtimes pins the versions of the first three.
set -euo pipefail
cd "$(dirname "$0")/.."

npm ci --prefix test/runtimes --no-audit --no-fund
npm run build
runtimes=$PWD/test/runtimes/node_modules
export DENO_NO_UPDATE_CHECK=1 DO_NOT_TRACK=1

"$runtimes/.bin/bun" test/runtimes/check.mjs
# Deno makes a symbolic link only with rights to every path.
"$runtimes/.bin/deno" run --no-lock --no-prompt --allow-read --allow-write --allow-env=TMPDIR,TMP,TEMP \
  --allow-net=127.0.0.1 test/runtimes/check.mjs
node test/runtimes/workerd.mjs
for major in 24 26; do
  node=$(bash scripts/node.sh "$major")
  "$node" --version
  PATH="$(dirname "$node"):$PATH" node node_modules/vitest/vitest.mjs run --project={quick,mocking,long,package}
done
