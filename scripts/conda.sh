#!/usr/bin/env bash
# scripts/conda.sh FOLDER PACKAGE [PLATFORM] prints where conda-forge's PACKAGE is, which it installs at first use.
set -euo pipefail

prefix=${XDG_CACHE_HOME:-$HOME/.cache}/$1 package=$2 platform=${3:-}
if [[ ! -f $prefix/installed ]]; then
  command -v micromamba >/dev/null || {
    echo "micromamba is missing: this check needs it to install $package from conda-forge" >&2
    exit 1
  }
  rm -rf "$prefix"
  micromamba create --quiet --yes --prefix "$prefix" ${platform:+--platform "$platform"} \
    --override-channels --channel conda-forge "$package" >&2
  touch "$prefix/installed"
fi
echo "$prefix"
