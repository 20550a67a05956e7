"""The Docker lab under a name of its own, for tests to break and ask."""

import json
import os
import secrets

import pytest

from harness import BUILD, HANG_SECONDS, ROOT, parse_json, shell, works


def need_docker():
    if not works("docker", "version"):
        pytest.skip("there is no Docker engine")
    if not (works("docker", "compose", "version") or works("docker-compose", "version")):
        pytest.skip("there is no Docker Compose")


class Lab:
    def __init__(self, folder):
        need_docker()
        self.name = f"tieline-test-{secrets.token_hex(4)}"
        self.fleet = folder / self.name
        self.environment = os.environ | {
            "TIELINE_LAB": self.name,
            "TIELINE_LAB_DIR": str(folder),
            "TIELINE_BUILD": str(BUILD),
        }

    def __call__(self, *words, code=0):
        if words[0] in ("impair", "seed", "status") and "--timeout" not in words:
            words += ("--timeout", HANG_SECONDS / 4)
        return shell(ROOT / "deploy/lab/lab", *words, code=code, env=self.environment)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self("down")
        for kind in (["ps", "--all"], ["network", "ls"], ["volume", "ls"], ["images"]):
            assert self.name not in shell("docker", *kind).stdout
        assert not self.fleet.exists()

    def json(self, *words, code=0):
        return parse_json(self(*words, "--json", code=code).stdout)

    def agents(self):
        return {agent["area"]: agent for agent in self.json("status")["agents"]}

    def containers(self):
        """What `docker inspect` says of each service."""
        label = f"label=com.docker.compose.project={self.name}"
        ids = shell("docker", "ps", "--all", "--quiet", "--filter", label).stdout.split()
        found = json.loads(shell("docker", "inspect", *ids).stdout)
        return {each["Config"]["Labels"]["com.docker.compose.service"]: each for each in found}

    def address(self, area):
        return self.addresses(f"area-{area}")["grid"]

    def addresses(self, service):
        """The container's address on each of its networks."""
        networks = self.containers()[service]["NetworkSettings"]["Networks"]
        return {
            name.removeprefix(f"{self.name}_"): network["IPAddress"]
            for name, network in networks.items()
        }
