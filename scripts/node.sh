#!/usr/bin/env bash
# scripts/node.sh MAJOR [win-64] prints the path of conda-forge's build of that Node, which it installs at first use.
set -euo pipefail

major=$1 platform=${2:-}
prefix=${XDG_CACHE_HOME:-$HOME/.cache}/everyfs-node/$major${platform:+-$platform}
program=$prefix/bin/node
[[ $platform != win-* ]] || program=$prefix/node.exe

if [[ ! -f $prefix/installed ]]; then
  command -v micromamba >/dev/null || {
    echo "micromamba is missing: this check needs it to install Node $major from conda-forge" >&2
    exit 1
  }
  rm -rf "$prefix"
  micromamba create --quiet --yes --prefix "$prefix" ${platform:+--platform "$platform"} \
    --override-channels --channel conda-forge "nodejs=$major" >&2
  touch "$prefix/installed"
fi
echo "$program"
