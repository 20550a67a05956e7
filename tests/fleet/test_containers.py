"""The two routes beside the lab: stack.yaml on a swarm, and the image from the Dockerfile."""

import contextlib
import os
import secrets
import subprocess
import time
import urllib.request

import pytest

from engines import private_engine
from fleets import LAB69_AC, MESH12, MESH12_AC, until
from harness import BUILD, HANG_SECONDS, ROOT, parse_json, run, shell
from labs import need_docker

pytestmark = [pytest.mark.exhaustive, pytest.mark.xdist_group("lab")]


def test_the_stack_solves_on_a_swarm(tmp_path):
    run("split", MESH12, "--compose", "--out", tmp_path)
    with private_engine() as environment:

        def docker(*words):
            return shell("docker", *words, env=environment, cwd=tmp_path).stdout

        def container_of(service):
            return until(
                lambda: docker("ps", "--quiet", "--filter", f"name=grid_{service}.")
            ).strip()

        def coordinate(command, *options):
            words = ["tieline", command, "fleet.yaml", "--json", "--timeout", 100, *options]
            return parse_json(docker("exec", container_of("coordinator"), *words))

        shell(ROOT / "deploy/image/build", env=environment | {"TIELINE_BUILD": str(BUILD)})
        # Given a name, a swarm asks a registry for it first. Given an id, it does not.
        environment["TIELINE_IMAGE"] = docker("images", "--quiet", "--no-trunc", "tieline").strip()
        docker("swarm", "init", "--listen-addr", "127.0.0.1", "--advertise-addr", "127.0.0.1")
        try:
            deploy = ["--resolve-image", "never", "--detach=true", "--compose-file", "stack.yaml"]
            docker("stack", "deploy", *deploy, "grid")
            job = coordinate("seed")["job"]
            result = coordinate("collect")
            assert (result["status"], result["objective"]) == ("optimal", MESH12_AC)

            # The swarm replaces a killed agent, which finds its store and is found by its name.
            docker("kill", killed := container_of("area-2"))
            docker("wait", killed)
            healthy = ["--filter", "name=grid_area-2.", "--filter", "health=healthy"]
            until(lambda: time.sleep(0.5) or docker("ps", "--quiet", *healthy))
            coordinate("status")
            assert coordinate("collect")["job"] == job
            coordinate("seed", "--new")
            assert coordinate("collect")["objective"] == MESH12_AC
        finally:
            print(docker("stack", "ps", "--no-trunc", "grid"))
            docker("swarm", "leave", "--force")


@pytest.fixture
def new_tag():
    """Gives names for images, and removes those images after the test."""
    need_docker()
    with contextlib.ExitStack() as stack:

        def make():
            tag = f"tieline-test-{secrets.token_hex(4)}"
            stack.callback(shell, "docker", "image", "rm", tag, code=None)
            return tag

        yield make


@pytest.fixture
def base_image(new_tag, tmp_path):
    if given := os.environ.get("TIELINE_BASE_IMAGE"):
        return given
    shell(ROOT / "tools/install-packages.sh", "image")
    shell("nice", "mmdebstrap", "--variant=apt", "bookworm", tmp_path / "base.tar")
    shell("docker", "import", tmp_path / "base.tar", tag := new_tag())
    return tag


def test_the_dockerfile_builds_an_image_that_solves_and_serves(base_image, new_tag, tmp_path):
    image = new_tag()
    build = ["docker", "build", "--force-rm", "--cpu-shares=128", "--file=deploy/Dockerfile"]
    build += [f"--build-arg=BASE={base_image}", f"--tag={image}", "."]
    subprocess.run(build, cwd=ROOT, check=True, timeout=10 * HANG_SECONDS)

    case = "/usr/share/tieline/examples/lab69/lab69.m"
    solve = ["docker", "run", "--rm", "--network=none", "--tmpfs=/tmp", image, "tieline", "solve"]
    result = parse_json(shell(*solve, case, "--json").stdout)
    assert (result["status"], result["areas"], result["objective"]) == ("optimal", 8, LAB69_AC)

    # The console needs a library that the programs do not link to.
    run("split", MESH12, "--out", tmp_path / "fleet")
    options = [f"--user={os.geteuid()}", f"--volume={tmp_path}/fleet:/etc/tieline:ro"]
    serve = ["tieline", "serve", "fleet.yaml", "--listen=0.0.0.0", "--port=8080"]
    started = shell(
        "docker", "run", "--detach", "--publish=127.0.0.1::8080", *options, image, *serve
    )
    container = started.stdout.strip()
    try:
        address = shell("docker", "port", container, 8080).stdout.strip()
        until(lambda: "Console:" in shell("docker", "logs", container).stdout)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{address}/", timeout=HANG_SECONDS) as page:
            assert b"<html" in page.read()
    finally:
        shell("docker", "rm", "--force", container)
