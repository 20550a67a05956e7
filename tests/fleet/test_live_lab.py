"""The live lab: agents in containers hold the plant's voltages, over Modbus."""

import csv
import io
import json
import os
import sys
import time
import urllib.request

import pytest
import yaml

from fleets import until
from harness import HANG_SECONDS, parse_json, shell
from labs import Lab

pytestmark = [pytest.mark.exhaustive, pytest.mark.xdist_group("lab")]

FIRST_STEP = 36  # 09:00, when the commercial load has come, and the voltage limit binds
TOLERANCE_PU = 0.001  # as in docs/plant.md
MOST_STEPS = 5
STEPS_HELD = 3  # in band for this long, it is back for good and not passing through


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("live")) as lab:
        lab.console = lab("live", "--from-step", FIRST_STEP).stdout.strip()
        lab.plant = lab.containers()["plant"]["Id"]
        until(lambda: all(area["valid_s"] for area in grid(lab)["areas"]))
        yield lab


def grid(lab):
    """What `lab grid --json` prints, at a fraction of its cost."""
    event = ["tieline", "event", "/var/lib/tieline/control.sock", "--json"]
    return parse_json(shell("docker", "exec", lab.plant, *event).stdout)


def settled_states(lab):
    """Yields the last state seen in each step, from the present step on."""
    last = grid(lab)
    while True:
        time.sleep(0.5)
        state = grid(lab)
        if state["step"] != last["step"]:
            yield last
        last = state


def recover(lab):
    """Follows the plant until it stays in band. Gives each step's violation, from this step on."""
    violations = {}
    for state in settled_states(lab):
        assert state["plant"]["status"] == "solved"
        assert state["plant"]["unserved_mw"] == 0, "a dead bus is not in band"
        violations[state["step"]] = state["plant"]["violation_pu"]
        recent = list(violations.values())[-STEPS_HELD:]
        # An absent agent's set-points expire in the step after, so that one must be seen too.
        if len(violations) > STEPS_HELD and max(recent) <= TOLERANCE_PU:
            return violations
        assert len(violations) <= MOST_STEPS + STEPS_HELD, violations


def step_load(lab):
    """Raises the load of bus 61 until a voltage leaves its band, whatever the time of day."""
    for factor in (1.25, 1.5, 1.75, 2, 2.5, 3):
        lab("load", factor, 61)
        if (state := grid(lab))["plant"]["violation_pu"] > 5 * TOLERANCE_PU:
            print(f"\nThe load of bus 61 is {factor} times its usual one.", end="")
            return state
    return pytest.fail("no load step took a voltage out of its band")


# The trip and the switching come first, while the limit binds. A lost agent moves no voltage by
# itself, so the others get a load step to answer.
@pytest.mark.parametrize(
    ("events", "has_load_step", "undoing"),
    [
        (["trip generator-61"], False, ["return generator-61"]),
        (["close 27-65", "open 63-64"], False, ["close 63-64", "open 27-65"]),
        (["cut 7"], True, ["load 1 61", "heal 7"]),
        (["kill 3"], True, ["load 1 61", "heal 3"]),
        ([], True, ["load 1 61"]),
    ],
    ids=["trip", "switch", "cut", "kill", "load"],
)
def test_voltages_are_back_in_band_within_five_steps(lab, events, has_load_step, undoing):
    recover(lab)
    try:
        for command in events:
            lab(*command.split())
        at_once = step_load(lab) if has_load_step else grid(lab)
        violations = recover(lab)
    finally:
        for command in undoing:
            lab(*command.split())
    first = at_once["step"]
    violations[first] = max(violations.get(first, 0), at_once["plant"]["violation_pu"])
    out_of_band = [step for step, pu in violations.items() if pu > TOLERANCE_PU]
    assert out_of_band, "the disturbance left the agents nothing to do"
    steps = max(out_of_band) + 1 - first
    shown = {step: round(pu, 4) for step, pu in sorted(violations.items())}
    print(f"\n{events}: back in band after {steps} steps; p.u. out of band by step: {shown}")
    assert steps <= MOST_STEPS


def test_each_agent_reaches_its_own_devices_only(lab):
    if os.geteuid() != 0:
        pytest.skip("entering a container's network needs root")
    plant, containers = lab.addresses("plant"), lab.containers()
    ports = {}
    for area in range(1, 9):
        config = yaml.safe_load((lab.fleet / f"area-{area}/agent.yaml").read_text())
        ports[area] = int(config["live"]["connections"][0]["address"].split(":")[1])
    probe = """
import json, socket, sys
from concurrent.futures import ThreadPoolExecutor
def answers(target):
    with socket.socket() as client:
        client.settimeout(2)
        return client.connect_ex(tuple(target)) == 0
targets = json.loads(sys.argv[1])
found = ThreadPoolExecutor(len(targets)).map(answers, targets)
print(json.dumps([target for target, is_open in zip(targets, found) if is_open]))
"""
    for area in range(1, 9):
        # Each area's server, at its own address and at the one that this agent can reach.
        own = plant[f"devices-{area}"]
        targets = {(host, ports[k]) for k in ports for host in (own, plant[f"devices-{k}"])}
        pid = containers[f"area-{area}"]["State"]["Pid"]
        inside = ["nsenter", "--target", pid, "--net", sys.executable, "-I", "-c", probe]
        assert json.loads(shell(*inside, json.dumps([*targets])).stdout) == [[own, ports[area]]]


def test_the_console_is_on_loopback_and_shows_the_fleet(lab):
    assert lab("console").stdout.strip() == lab.console
    address, token = lab.console.split("#token=")
    assert token == (lab.fleet / "console/token").read_text().strip()
    published = {
        (name, binding["HostIp"])
        for name, container in lab.containers().items()
        for bindings in container["NetworkSettings"]["Ports"].values()
        for binding in bindings or []
    }
    assert published == {("console", "127.0.0.1")}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(address + "api/status", timeout=HANG_SECONDS) as answer:
        assert [agent["area"] for agent in json.load(answer)["agents"]] == list(range(1, 9))


def verdicts(lab, area, signal):
    rows = csv.DictReader(io.StringIO(lab("export", "--table", "inputs", "--area", area).stdout))
    return [row["verdict"] for row in rows if row["signal"].endswith(signal)]


def test_a_broken_meter_is_refused_until_it_is_mended(lab, tmp_path):
    meter = "bus/34/vm_pu"
    lab("break", meter, "--factor", 1000)
    until(lambda: verdicts(lab, 5, meter)[-1:] == ["out_of_range"])
    lab("mend", meter)
    until(lambda: verdicts(lab, 5, meter)[-1] == "used")
    assert meter in lab("grid").stdout
    lab("export", "--out", tmp_path / "tables")
    assert "out_of_range" in (tmp_path / "tables/live-inputs.csv").read_text()


def written_step(lab, area):
    return grid(lab)["areas"][area - 1]["step"]


def test_an_agent_drives_its_devices_while_cut_and_after_a_move_or_a_pause(lab):
    def await_set_points():
        step = grid(lab)["step"]
        until(lambda: time.sleep(0.5) or written_step(lab, 5) > step)

    lab("cut", 5)
    assert list(lab.addresses("area-5")) == ["devices-5"]
    await_set_points()
    lab("heal", 5)
    old = lab.address(5)
    lab("move", 5)
    assert lab.address(5) != old
    await_set_points()
    lab("pause", 5)
    until(lambda: time.sleep(0.5) or not grid(lab)["areas"][4]["valid_s"])
    lab("heal")
    await_set_points()
    assert lab.agents()[5]["live"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["trip", "generator-99"], "generator-99"),
        (["load", "much"], "--load-factor"),
        (["cut", "plant"], "not on the agents' network"),
        (["solve"], "would end the live job"),
        (["live", "--step-seconds", 2], "`lab down` first"),
    ],
)
def test_bad_usage(lab, words, message):
    assert message in lab(*words, code=2).stderr
