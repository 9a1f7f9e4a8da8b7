#!/usr/bin/env bash
# npm run test:windows [-- NAME...] runs test/windows/NAME.test.mjs, or all of them, on the Windows build of Node
# under Wine, against the packed package. On Debian: apt-get install wine wine64
set -euo pipefail
cd "$(dirname "$0")/.."

command -v wine >/dev/null || {
  echo "wine is missing: install wine and wine64" >&2
  exit 1
}

# Later majors of Node need more of Windows than Wine 8 has.
node_exe=$(bash scripts/node.sh "${WINDOWS_NODE:-22}" win-64)
# The Wine prefix is kept between runs.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/everyfs-wine
export WINEPREFIX=$cache/prefix WINEDEBUG=-all WINEDLLOVERRIDES="mscoree=;mshtml="
mkdir -p "$cache"
if [[ ! -f $cache/prepared ]]; then
  # Node refuses Windows 7, which a new prefix claims to be.
  { wine wineboot --init && wine winecfg -v win10; } >/dev/null 2>&1
  touch "$cache/prepared"
fi

project=$(mktemp -d)
trap 'rm -rf "$project"' EXIT
tarball=$(npm pack --silent --pack-destination "$project" | tail -n 1)
echo '{ "type": "module" }' >"$project/package.json"
npm install --prefix "$project" --silent --prefer-offline --no-audit --no-fund "$project/$tarball"
cp -r test/windows "$project/test"
cp -r examples/site/public "$project/public"
npx tsx scripts/doc-examples.ts "$project"
# The development packages that these tests use as clients are found one level up from the tests' own.
mkdir "$project/app"
mv "$project"/{package.json,node_modules,test,public,examples.json} "$project/app"
ln -s "$PWD/node_modules" "$project/node_modules"

cd "$project/app"
files=()
for name in "$@"; do files+=("test/$name.test.mjs"); done
((${#files[@]} > 0)) || files=(test/*.test.mjs)
failed=()
for file in "${files[@]}"; do
  # Windows Node cannot write to a Unix pipe, so its output goes through a file.
  timeout 900 wine "$node_exe" --test-reporter=spec "$file" </dev/null >>"$project/output" 2>&1 || failed+=("$file")
  echo "== $file"
  cat "$project/output"
  rm "$project/output"
done
((${#failed[@]} == 0)) || {
  echo "failed on Windows: ${failed[*]}" >&2
  exit 1
}
