"""A Docker engine of a test's own, in a network namespace that has only loopback.

A swarm changes its whole engine, and the kernel's VXLAN port listens on every address whatever
--listen-addr says. In here it reaches nothing, and leaves nothing behind.
"""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from fleets import until
from harness import HANG_SECONDS, shell, works
from labs import need_docker

# With a /run of its own, it starts its own containerd and sees no socket of the host's engine.
START = 'mount -t tmpfs tmpfs /run && ip link set lo up && exec dockerd --config-file "$0" "$@"'


@contextlib.contextmanager
def private_engine():
    """Gives an environment in which `docker` speaks to that engine."""
    need_docker()
    if os.geteuid() != 0 or not shutil.which("dockerd") or not works("unshare", "--net", "true"):
        pytest.skip("an engine of the test's own needs root, dockerd and network namespaces")
    driver = shell("docker", "info", "--format", "{{.Driver}}").stdout.strip()
    # Not under tmp_path, which is too long for a socket's name.
    with tempfile.TemporaryDirectory(prefix="tieline-engine-") as name:
        folder, host = Path(name), f"unix://{name}/docker.sock"
        (folder / "daemon.json").write_text("{}")
        options = ["--host", host, "--data-root", folder / "data", "--storage-driver", driver]
        engine = subprocess.Popen(
            ["unshare", "--net", "--mount", "sh", "-c", START, folder / "daemon.json", *options]
        )
        environment = os.environ | {"DOCKER_HOST": host}

        def answers():
            assert engine.poll() is None, "the engine did not start"
            return shell("docker", "version", code=None, env=environment).returncode == 0

        try:
            until(answers)
            yield environment
        finally:
            engine.terminate()
            engine.wait(HANG_SECONDS)
