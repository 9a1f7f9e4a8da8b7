#!/usr/bin/env bash
# Runs a command in a network namespace that has only loopback, so that a browser can reach nothing but the test.
# On Debian: apt-get install iproute2
set -euo pipefail

as_root=()
((EUID == 0)) || as_root=(--map-current-user --keep-caps)
exec unshare --net "${as_root[@]}" bash -c 'ip link set lo up && exec "$@"' offline "$@"
