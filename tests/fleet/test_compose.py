"""The Compose and stack files of `tieline split --compose`. None of this needs an engine."""

import pytest
import yaml

from fleets import MESH12
from harness import run, run_json, shell, works
from scenarios import LAB69_DAY


def files_of(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


@pytest.mark.sanitize
@pytest.mark.parametrize("options", [[], ["--data", "coordinator"], ["--areas", 1, "--plain-tcp"]])
def test_each_service_of_the_stack_gets_its_own_files_alone(tmp_path, options):
    written = run_json("split", MESH12, "--compose", "--out", tmp_path, *options)
    stack = yaml.safe_load((tmp_path / "stack.yaml").read_text())
    assert len(stack["services"]) == written["areas"] + 1
    for name, service in stack["services"].items():
        given = {s["target"]: stack["secrets"][s["source"]]["file"] for s in service["secrets"]}
        top, own = tmp_path / name, files_of(tmp_path / name)
        if name == "coordinator":
            top, own = tmp_path, own | {tmp_path / "fleet.yaml"}
        expected = {f"/etc/tieline/{path.relative_to(top)}": path for path in own}
        assert {target: tmp_path / file for target, file in given.items()} == expected


def test_docker_accepts_the_stack(tmp_path):
    if not works("docker", "stack", "config", "--help"):
        pytest.skip("there is no `docker stack config`")
    written = run_json("split", MESH12, "--areas", "bus", "--compose", "--out", tmp_path)
    done = shell("docker", "stack", "config", "--compose-file", written["stack"])
    assert len(yaml.safe_load(done.stdout)["services"]) == 13
    assert not done.stderr


def test_containers_run_as_the_owner_of_their_files(tmp_path):
    run("split", MESH12, "--compose", "--port", 7500, "--out", tmp_path)
    for name, service in yaml.safe_load((tmp_path / "compose.yaml").read_text())[
        "services"
    ].items():
        (owner,) = {path.stat().st_uid for path in [tmp_path / name, *(tmp_path / name).rglob("*")]}
        assert owner != 0
        assert service["user"].startswith(f"${{TIELINE_USER:-{owner}:")
    assert '"area-2:7500"' in (tmp_path / "fleet.yaml").read_text()


@pytest.mark.sanitize
def test_with_a_plant_each_agent_shares_one_network_with_it(tmp_path):
    plant = LAB69_DAY.with_name("plant.yaml")
    run("split", LAB69_DAY, "--plant", plant, "--compose", "--out", tmp_path)
    compose = yaml.safe_load((tmp_path / "compose.yaml").read_text())
    services = compose["services"]
    assert "grid" not in services["plant"]["networks"]
    for area in range(1, 9):
        network = f"devices-{area}"
        members = {name for name, service in services.items() if network in service["networks"]}
        assert members == {f"area-{area}", "plant"}
        assert compose["networks"][network]["internal"]
        (alias,) = services["plant"]["networks"][network]["aliases"]
        config = yaml.safe_load((tmp_path / f"area-{area}/agent.yaml").read_text())
        assert [each["address"].split(":")[0] for each in config["live"]["connections"]] == [alias]
    assert [port.split(":")[0] for port in services["console"]["ports"]] == ["127.0.0.1"]
    assert (tmp_path / "console/token").stat().st_mode & 0o777 == 0o600
    owners = {path.stat().st_uid for path in tmp_path.glob("*/*")}
    assert owners == {(tmp_path / "area-1").stat().st_uid}


def test_a_users_compose_file_is_kept(tmp_path):
    (tmp_path / "compose.yaml").write_text("mine")
    assert "exists" in run("split", MESH12, "--compose", "--out", tmp_path, code=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
