#!/usr/bin/env bash
# Runs every linter on the files named (from the top of the checkout), or on all of them.
set -euo pipefail
# shellcheck source=tools/setup.sh
source "$(dirname "$(readlink -f "$0")")/../tools/setup.sh"

tools/install-packages.sh build test lint
make_venv
# clang-tidy needs the compile commands and the generated headers.
configure_with_tests build
ninja -C build proto/libproto.a >/dev/null

if (($# == 0)); then
    mapfile -t files < <(find . \( -path './build*' -o -path './.*' ! -path './.ci*' \) -prune \
        -o -type f -printf '%P\n' | sort)
else
    files=("$@")
fi

c=() headers=() python=() typed=() shell=()
for file in "${files[@]}"; do
    case $file in
    *.c) c+=("$file") ;;
    *.h) headers+=("$file") ;;
    tests/*.py) python+=("$file") ;;
    *.py) python+=("$file") typed+=("$file") ;;
    *.sh) shell+=("$file") ;;
    *) if [[ -x $file ]] && head -n 1 "$file" | grep -q '^#!.*sh$'; then shell+=("$file"); fi ;;
    esac
done

failed=()
# lint NAME COMMAND...: runs the command on the files that come on standard input, if there are any.
lint() {
    echo "== $1"
    xargs --no-run-if-empty "${@:2}" || failed+=("$1")
}

lint clang-format clang-format --dry-run --Werror <<<"${c[*]} ${headers[*]}"
lint ruff "$venv/bin/python" -m ruff check --quiet <<<"${python[*]}"
lint "ruff format" "$venv/bin/python" -m ruff format --quiet --diff <<<"${python[*]}"
lint mypy "$venv/bin/python" -m mypy --strict <<<"${typed[*]}"
lint shellcheck shellcheck --external-sources <<<"${shell[*]}"
# Without carets clang does not count the warnings that it hid in system headers.
lint clang-tidy --max-procs="$(nproc)" --max-args=4 \
    clang-tidy -p build --quiet --extra-arg=-fno-caret-diagnostics <<<"${c[*]}"

if ((${#failed[@]} > 0)); then
    echo "Linters that failed: ${failed[*]}" >&2
    exit 1
fi
