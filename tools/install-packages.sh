#!/usr/bin/env bash
# Installs the missing Debian packages of each named list in tools/packages/.
# Usage: tools/install-packages.sh build [test] [lint]
set -euo pipefail

lists=$(dirname "$(readlink -f "$0")")/packages

if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian: going on without installing. The packages are listed in $lists." >&2
    exit 0
fi

missing=()
for list in "${@:-build}"; do
    while read -r package; do
        if [[ -z $package || $package == \#* ]]; then
            continue
        fi
        state=$(dpkg-query --show --showformat='${db:Status-Status}\n' "$package" 2>/dev/null || true)
        if ! grep -qx installed <<<"$state"; then
            missing+=("$package")
        fi
    done <"$lists/$list.txt"
done
if ((${#missing[@]} == 0)); then
    exit 0
fi

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 -o Acquire::Retries=3)
if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
        echo "Packages are missing and there is no sudo. As root, run:" >&2
        echo "    apt-get update && apt-get install ${missing[*]}" >&2
        exit 1
    fi
    apt=(sudo "${apt[@]}")
fi

echo "Installing ${missing[*]}" >&2
# One unreachable third-party source fails the update, though Debian's own lists did arrive.
"${apt[@]}" update >&2 || echo "apt-get update failed: trying the lists at hand." >&2

# Debian starts a service as it installs it. The tests start brokers of their own, so the system's
# is masked for the installation, and is then left disabled.
if [[ " ${missing[*]} " == *" mosquitto "* && -d /run/systemd/system ]]; then
    systemctl=(systemctl --quiet)
    ((EUID == 0)) || systemctl=(sudo "${systemctl[@]}")
    "${systemctl[@]}" mask --runtime mosquitto.service
    trap '"${systemctl[@]}" unmask --runtime mosquitto.service
        "${systemctl[@]}" disable --now mosquitto.service || true' EXIT
elif [[ " ${missing[*]} " == *" mosquitto "* ]]; then
    service=(env PATH="$PATH:/usr/sbin")
    ((EUID == 0)) || service=(sudo)
    trap '"${service[@]}" invoke-rc.d --quiet mosquitto stop >&2 || true
        "${service[@]}" update-rc.d mosquitto disable >&2 || true' EXIT
fi
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}" </dev/null >&2
