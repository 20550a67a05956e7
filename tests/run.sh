#!/usr/bin/env bash
# Installs what is missing, builds, and runs the C and Python tests. Any arguments go to pytest.
#   TIELINE_CASES     the folder of public cases with reference.csv; their tests skip without it
#   TIELINE_SANITIZE  if set, builds under ASan and UBSan and runs the tests marked `sanitize`
#   TIELINE_VENV      a Python environment to use as it is, in place of .venv
set -euo pipefail
if [[ -n ${TIELINE_CASES:-} ]]; then
    TIELINE_CASES=$(readlink -m "$TIELINE_CASES")
fi
# shellcheck source=tools/setup.sh
source "$(dirname "$(readlink -f "$0")")/../tools/setup.sh"

tools/install-packages.sh build test
make_venv

if [[ -n ${TIELINE_SANITIZE:-} ]]; then
    build="build-sanitize"
    configure_with_tests "$build" -Db_sanitize=address,undefined -Dc_args=-g1 -Doptimization=1
    # The sanitizers' usual exit code, 1, is also that of an infeasible case.
    export ASAN_OPTIONS=detect_leaks=1:exitcode=99
    export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1:exitcode=99
    set -- -m sanitize "$@"
else
    build=build
    configure_with_tests "$build"
    find_prometheus
fi
export TIELINE_BUILD=$PWD/$build
ninja -C "$build"

rm -f "$build/meson-logs/testlog.junit.xml" "$build/pytest.xml"
# One more than there are cores, as many tests mostly wait.
workers=$(($(nproc) < 8 ? $(nproc) + 1 : 8))
status=0
meson test -C "$build" --print-errorlogs || status=1
"$venv/bin/python" -m pytest --numprocesses="$workers" --dist=loadgroup \
    --junitxml="$build/pytest.xml" "$@" || status=1
"$venv/bin/python" tests/support/tally.py \
    "$build/meson-logs/testlog.junit.xml" "$build/pytest.xml"
exit "$status"
