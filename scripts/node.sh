#!/usr/bin/env bash
# scripts/node.sh MAJOR [win-64] prints the path of conda-forge's build of that Node, which it installs at first use.
set -euo pipefail

major=$1 platform=${2:-}
prefix=$(bash "$(dirname "$0")/conda.sh" "everyfs-node/$major${platform:+-$platform}" "nodejs=$major" "$platform")
if [[ $platform == win-* ]]; then echo "$prefix/node.exe"; else echo "$prefix/bin/node"; fi
