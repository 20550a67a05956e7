"""Tieline installed from a fresh clone, by `meson install` and as a Debian package.

Both ways share one build, and the clone is deleted before anything installed is run.
"""

import os
import re
import shlex
import shutil
import subprocess
from types import SimpleNamespace

import pytest

from fleets import LAB69_AC, MESH12_AC
from harness import ROOT, parse_json, shell

pytestmark = pytest.mark.xdist_group("install")


def clone_working_tree(folder):
    """Through a repository of its own, so that uncommitted changes are tested too."""
    origin = folder / "origin.git"
    git = ["git", "--git-dir", origin, "--work-tree", ROOT]
    shell("git", "init", "--bare", origin)
    shell(*git, "add", "--all", cwd=ROOT)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    shell(*git, *author, "commit", "--no-gpg-sign", "--no-verify", "--message", "Snapshot")
    shell("git", "clone", origin.as_uri(), folder / "clone")
    return folder / "clone"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    if not shutil.which("dpkg-shlibdeps"):
        pytest.skip("dpkg-dev is not installed")
    folder = tmp_path_factory.mktemp("install")
    clone, prefix = clone_working_tree(folder), folder / "prefix"
    # The containers of the lab's tests get, all together, the share of one process.
    built = shell("nice", clone / "deploy/debian/build").stdout.strip()
    package = shutil.copy(built, folder)
    build = clone / "build-deb"
    shell("meson", "configure", build, "--prefix", prefix)
    shell("ninja", "-C", build, "tielined", "manuals")
    shell("meson", "install", "-C", build, "--no-rebuild")
    shutil.rmtree(clone)
    shell("dpkg-deb", "--extract", package, folder / "unpacked")
    return SimpleNamespace(package=package, meson=prefix, deb=folder / "unpacked/usr")


@pytest.mark.parametrize("way", ["meson", "deb"])
def test_solves_the_installed_example(installed, way, tmp_path):
    prefix = getattr(installed, way)
    case = prefix / "share/tieline/examples/lab69/lab69.m"
    path = {"PATH": str(prefix / "bin")}
    result = parse_json(shell("tieline", "solve", case, "--json", cwd=tmp_path, env=path).stdout)
    assert (result["status"], result["areas"], result["objective"]) == ("optimal", 8, LAB69_AC)
    for name in ("doc/tieline/field-trial.md", "tieline/proto/peer.proto"):
        assert (prefix / "share" / name).is_file()


def test_unit_is_valid_and_hardened(installed):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    unit = installed.meson / "lib/systemd/system/tielined.service"
    # It only warns of a setting that it does not know.
    assert "tielined" not in shell("systemd-analyze", "verify", unit).stderr
    shell("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)


def test_units_command_leaves_the_config_folder_alone(installed, make_fleet, tmp_path):
    fleet, state = make_fleet(), tmp_path / "state"
    unit = (installed.deb / "lib/systemd/system/tielined.service").read_text()
    (line,) = [line for line in unit.splitlines() if line.startswith("ExecStart=/usr/bin/")]
    line = line.replace("ExecStart=/usr", str(installed.deb)).replace("%S/tieline", str(state))
    before = set(fleet.path(1, "").iterdir())
    state.mkdir()
    fleet.processes[1] = subprocess.Popen(
        shlex.split(line.replace("/etc/tieline", str(fleet.path(1, ""))))
    )
    assert fleet.start(*fleet.areas[1:]).solve()["objective"] == MESH12_AC
    assert (state / "state.db").is_file()
    assert set(fleet.path(1, "").iterdir()) == before


def test_package_names_its_libraries(installed):
    depends = shell("dpkg-deb", "--field", installed.package, "Depends").stdout
    for library in ("libc6", "libnng1", "libuv1", "libsqlite3-0", "liblapack3", "libmetis5"):
        assert library in depends
    for program in (installed.deb / "bin").iterdir():
        for name, version in re.findall(
            rb"\0(libmatio|libmicrohttpd|libmosquitto)\.so\.(\d+)", program.read_bytes()
        ):
            assert (name + version).decode() in depends
    assert "-dev" not in depends


def test_package_keeps_keys_and_store(installed, tmp_path):
    if os.geteuid() != 0:
        pytest.skip("dpkg and useradd need root")
    for name in ("etc/passwd", "etc/group", "var/lib/dpkg/status"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    dpkg = ["dpkg", f"--root={tmp_path}", f"--log={tmp_path}/log"]
    dpkg += ["--force-script-chrootless", "--force-depends"]
    enabled = tmp_path / "etc/systemd/system/multi-user.target.wants/tielined.service"

    shell(*dpkg, "--install", installed.package)
    assert enabled.is_symlink()
    kept = [tmp_path / "etc/tieline/keys/private.key", tmp_path / "var/lib/tieline/state.db"]
    for path in kept:
        path.parent.mkdir()
        path.write_text("precious")

    enabled.unlink()
    shell(*dpkg, "--install", installed.package)
    assert not enabled.is_symlink()
    assert "Keeping /var/lib/tieline" in shell(*dpkg, "--purge", "tieline").stdout
    assert not (tmp_path / "usr/bin/tielined").exists()
    assert [path.read_text() for path in kept] == ["precious"] * 2
    (user,) = (tmp_path / "etc/passwd").read_text().splitlines()
    assert user.startswith("tieline:")
