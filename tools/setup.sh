# shellcheck shell=bash
# Steps that the project's scripts share. Sourcing this file moves to the top of the checkout.

cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." || exit

venv=${TIELINE_VENV:-$PWD/.venv}
# Only what the tests import is ever compiled, and none of it lands among the sources.
export PYTHONPYCACHEPREFIX=$PWD/.python_cache

# What root makes in a user's checkout goes to that user, who could not otherwise build again.
hand_back() {
    if ((EUID == 0)) && [[ ! -O . ]]; then
        find . -maxdepth 1 \( -name 'build*' -o -name .venv -o -name '.*_cache' \) \
            -exec chown -R --no-dereference --reference=. {} +
    fi
}
trap hand_back EXIT

# configure FOLDER [MESON OPTION...]
configure() {
    local folder=$1 log
    shift
    if [[ -f $folder/build.ninja ]]; then
        # A build folder holds absolute paths, so one that was moved or copied here starts anew.
        if grep -qF "\"$(pwd -P)/meson.build\"" "$folder/meson-info/intro-buildsystem_files.json"; then
            return
        fi
        rm -rf "$folder"
    fi
    if ! log=$(meson setup "$folder" "$@" 2>&1); then
        echo "$log" >&2
        return 1
    fi
}

# build_programs FOLDER [MESON OPTION...]: installs what is missing, and builds all but the tests.
build_programs() {
    tools/install-packages.sh build
    configure "$@"
    ninja -C "$1" tieline tielined >&2
}

# The C tests exist only in a folder that was configured with cmocka installed.
configure_with_tests() {
    configure "$@"
    if ! grep -q cmocka "$1/meson-info/intro-dependencies.json"; then
        meson setup --reconfigure "$1" >/dev/null
    fi
}

make_venv() {
    if [[ -n ${TIELINE_VENV:-} ]] || cmp -s tests/requirements.txt "$venv/requirements.txt"; then
        return
    fi
    echo "Installing the Python test packages into $venv" >&2
    /usr/bin/python3 -m venv --clear "$venv"
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-cache-dir \
        --no-compile --requirement tests/requirements.txt
    cp tests/requirements.txt "$venv/requirements.txt"
}

# Installing Prometheus would start its service and fetch its web page's libraries, so the tests
# only unpack its two programs.
find_prometheus() {
    local folder=$PWD/build/prometheus
    PATH=$PATH:$folder/usr/bin
    if command -v prometheus >/dev/null && command -v promtool >/dev/null; then
        return
    fi
    mkdir -p "$folder"
    (cd "$folder" && apt-get -qq download prometheus &&
        dpkg-deb --fsys-tarfile prometheus_*.deb | tar -x ./usr/bin/prometheus ./usr/bin/promtool &&
        rm prometheus_*.deb) 2>/dev/null || echo "No Prometheus: its tests cannot run." >&2
}
