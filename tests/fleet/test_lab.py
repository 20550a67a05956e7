"""The Docker lab reaches the central optimum, whatever befalls its containers in mid-solve."""

import json
import re

import pytest

from fleets import LAB69_AC, MESH12, MESH12_DC, edit, until
from harness import shell
from horizons import Day, check_day
from labs import Lab
from scenarios import LAB69_DAY

pytestmark = pytest.mark.xdist_group("lab")


@pytest.fixture(scope="module")
def shared_lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("lab")) as lab:
        lab("up")
        yield lab


@pytest.fixture
def lab(shared_lab):
    shared_lab("heal")
    return shared_lab


def start_slow_solve(lab, area):
    """Returns the job once the area is iterating. At this delay it would need half a minute."""
    lab("impair", "--delay", 700)
    job = lab.json("seed", "--new", "--peer-timeout", 3)["job"]
    until(lambda: lab.agents()[area]["solves"] >= 2)
    return job


def await_silence(lab, area, neighbour, job):
    held = re.compile(f"job {job} is degraded.* no word from .*area {area}")
    until(lambda: held.search(lab("logs", neighbour).stdout))


def has_optimum(lab, area, job):
    return f"job {job} is optimal" in lab("logs", area).stdout


def assert_optimum(result, job=None):
    assert (result["status"], result["areas"]) == ("optimal", 8)
    assert result["objective"] == LAB69_AC
    assert result["mismatch"] <= 1e-4
    assert job in (None, result["job"])


def test_containers_are_confined(lab):
    containers = lab.containers()
    assert sorted(containers) == [*(f"area-{k}" for k in range(1, 9)), "coordinator"]
    for name, container in containers.items():
        assert container["State"]["Health"]["Status"] == "healthy"
        assert int(container["Config"]["User"].split(":")[0]) != 0
        assert container["HostConfig"]["ReadonlyRootfs"]
        assert not container["HostConfig"]["PortBindings"]
        shared = {m["Source"]: m["RW"] for m in container["Mounts"] if m["Type"] == "bind"}
        own = [name, "fleet.yaml"] if name == "coordinator" else [name]
        assert shared == {str(lab.fleet / path): False for path in own}
    assert {key.stat().st_mode & 0o777 for key in lab.fleet.glob("*/keys/*")} == {0o600}
    assert json.loads(shell("docker", "inspect", f"{lab.name}_grid").stdout)[0]["Internal"]
    assert "with TLS" in lab("logs", 1).stdout


def test_solve(lab):
    first = lab.json("solve")
    assert_optimum(first)
    lab("impair", "--loss", 0.2)
    second = lab.json("solve")
    assert_optimum(second)
    assert second["job"] != first["job"]
    assert any(link["loss"] > 0 for a in lab.agents().values() for link in a["links"])


@pytest.mark.parametrize(
    ("fault", "area", "neighbour"), [("kill", 2, 1), ("pause", 7, 8), ("cut", 3, 4)]
)
def test_fault_in_mid_solve(lab, fault, area, neighbour):
    job = start_slow_solve(lab, area)
    lab(fault, area)
    await_silence(lab, area, neighbour, job)
    assert not has_optimum(lab, area, job)
    lab("heal")
    assert_optimum(lab.json("collect"), job)


def test_new_address_in_mid_solve(lab):
    job, old = start_slow_solve(lab, 1), lab.address(1)
    lab("move", 1)
    assert lab.address(1) != old
    assert not has_optimum(lab, 1, job)
    lab("heal")
    assert_optimum(lab.json("collect"), job)


def test_coordinator_killed_after_seeding(lab):
    lab("impair", "--delay", 300)
    job = lab.json("seed", "--new")["job"]
    lab("kill", "coordinator")
    assert not has_optimum(lab, 1, job)
    until(lambda: all(has_optimum(lab, area, job) for area in range(1, 9)))
    assert not lab.containers()["coordinator"]["State"]["Running"]
    assert_optimum(lab.json("collect"), job)


def test_agent_that_stays_down(lab):
    job = start_slow_solve(lab, 4)
    lab("kill", 4)
    assert not has_optimum(lab, 4, job)
    lab("impair", "--delay", 0, "--timeout", 3, code=1)
    result = lab.json("collect", code=1)
    assert (result["status"], result["job"]) == ("degraded", job)
    assert "area 4" in result["reason"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["kill", 9], "no container for area-9"),
        (["cut"], "takes one area"),
        (["impair", 3], "needs --loss"),
        (["solve", "--modle", "dc"], "--model"),
        (["up", MESH12], "`lab down` first"),
        (["live"], "has no plant"),
        (["trip", "generator-61"], "has no plant"),
        (["break"], "as in `lab break bus/27/vm_pu frozen`"),
        (["explode"], "unknown verb"),
    ],
)
def test_bad_usage(shared_lab, words, message):
    assert message in shared_lab(*words, code=2).stderr


@pytest.mark.exhaustive
def test_solve_while_an_agent_is_down(lab):
    lab("kill", 5)
    result = lab.json("solve", code=1)
    assert result["status"] == "degraded"
    assert "area 5" in result["reason"]
    lab("heal", 5)
    assert_optimum(lab.json("solve"))


@pytest.mark.exhaustive
def test_stores_outlive_the_containers(lab):
    job = lab.json("solve")["job"]
    lab("compose", "down")
    lab("up")
    assert_optimum(lab.json("collect"), job)


@pytest.mark.exhaustive
def test_another_case_with_data_at_the_coordinator(tmp_path):
    with Lab(tmp_path) as lab:
        assert "run `lab up`" in lab("solve", code=2).stderr
        lab("up", MESH12, "--model", "dc", "--data", "coordinator")
        assert lab.json("solve")["objective"] == MESH12_DC

        data = lab.fleet / "coordinator/area-1.yaml"
        data.write_text(data.read_text(), encoding="utf-16")
        assert lab.json("solve")["objective"] == MESH12_DC

        edit(lab.fleet / "area-1/agent.yaml", "log_level", "log_levle")
        lab("kill", 1)
        assert "not every container" in lab("up", code=1).stderr
        assert "log_levle" in lab("logs", 1).stdout


@pytest.mark.exhaustive
def test_the_lab_runs_the_69_bus_day(tmp_path):
    with Lab(tmp_path) as lab:
        lab("up", LAB69_DAY)
        result = lab.json("run")
    assert (result["status"], len(result["steps"])) == ("optimal", 96)
    check_day(Day(LAB69_DAY), result, 1e-4)
