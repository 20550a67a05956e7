#!/usr/bin/env bash
# Installs what is missing, builds, and has eight daemons dispatch the 69-bus grid.
# Any arguments go to `tieline solve`.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$(readlink -f "$0")")/setup.sh"

tools/install-packages.sh build
configure build
ninja -C build >&2

solve=(build/tieline solve examples/lab69/lab69.m --areas case --verify "$@")
printf '\n$ %s\n' "${solve[*]}" >&2
"${solve[@]}"
