"""Earlier releases, built from the git history, for the tests of what stays stable."""

import fcntl
import os
import shutil

import pytest

from harness import BUILD, ROOT, shell, works

# The commit of each release that this one must go on working with.
RELEASES = [
    "692efd1",  # 0.1.0
]

# The tests solve small grids, so a quick build matters more than a quick program. A later compiler
# may warn of more than the release knew.
CHEAP_BUILD = ("--buildtype=plain", "-Dwarning_level=0", "-Dwerror=false")


def built(commit):
    """The release's build folder, which lies at the top of its sources.

    It is built once and then kept. Other pytest workers wait for the one that builds it.
    """
    sources = BUILD / "releases" / commit
    build, finished = sources / "build", sources / "finished"
    sources.parent.mkdir(exist_ok=True)
    with open(sources.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not finished.exists():
            unpack(commit, sources)
            shell("meson", "setup", *CHEAP_BUILD, build, sources)
            shell("ninja", "-C", build, "tieline", "tielined")
            finished.touch()
    return build


def unpack(commit, folder):
    git = ("git", "-C", ROOT)
    if not has_history() and not works(*git, "cat-file", "-e", commit):
        reason = f"release {commit} is built from the git history, which this checkout lacks"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    archive = folder / "sources.tar"
    shell(*git, "archive", "--output", archive, commit)
    shell("tar", "--extract", "--file", archive, "--directory", folder)
    archive.unlink()


def has_history():
    """False in an unpacked archive and in a shallow clone."""
    if not (ROOT / ".git").exists():
        return False
    return shell("git", "-C", ROOT, "rev-parse", "--is-shallow-repository").stdout == "false\n"
