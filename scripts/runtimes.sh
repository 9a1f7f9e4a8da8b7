#!/usr/bin/env bash
# Runs checkFS under Bun and Deno, a site under workerd, and the tests under Node 24 and the newest.
# test/runtimes pins their versions.
set -euo pipefail
cd "$(dirname "$0")/.."

npm ci --prefix test/runtimes --no-audit --no-fund
npm run build
runtimes=$PWD/test/runtimes/node_modules
export DENO_NO_UPDATE_CHECK=1 DO_NOT_TRACK=1

# Runs a command with one of node20, node24 and node (the newest) first on the PATH. They all claim .bin/node.
under() {
  PATH="$runtimes/$1/bin:$PATH" "${@:2}"
}

"$runtimes/.bin/bun" test/runtimes/check.mjs
"$runtimes/.bin/deno" run --no-lock --allow-read --allow-write --allow-env --allow-sys --allow-net=127.0.0.1 test/runtimes/check.mjs
node test/runtimes/workerd.mjs
for node in node24 node; do
  under "$node" node --version
  under "$node" node node_modules/vitest/vitest.mjs run --project={quick,mocking,long,package}
done
