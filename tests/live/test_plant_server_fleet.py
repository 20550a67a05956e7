"""Real agents that control `tieline plant` over Modbus, by the maps that `split` wrote."""

import contextlib
import functools
import signal

import pytest
import yaml

from emulation import VILLAGE, VOLTAGE_METERS, steady_lab69, write_yaml
from fleets import LAB69_AREAS, until
from served_plants import Plant, own_address, timetable

BAND_PU = 1e-3  # as `run --plant` counts a step out of band
AT_THE_LIMIT_PU = 0.955
WRONG_MODEL = {
    "loads": 1.12,
    "impedances": 1.15,
    "lag_s": 20,
    "meters": [
        VOLTAGE_METERS | {"noise": 0.0003},
        {"quantity": ["p_mw", "q_mvar"], "at": "ties", "relative_noise": 0.005},
    ],
}


@pytest.fixture
def rehearse(make_fleet):
    with contextlib.ExitStack() as stack:

        def start(scenario, plant_file, areas, step_s, step=0):
            options = ("--plant", plant_file, *own_address(), "--step-seconds", step_s)
            fleet = make_fleet(*options, case=scenario, areas=areas).start()
            times = timetable(step_s, step)
            plant = Plant(fleet.folder, *times)
            stack.callback(plant.close)
            before = plant.state()
            fleet.ask("seed", "--live", *times)
            return fleet, plant, before

        yield start


def is_in_band(state):
    return state["violation_pu"] <= BAND_PU and state["unserved_mw"] == 0


def steps_to_band(plant):
    """Waits until the plant has stayed in band for half a step, and gives how many steps had begun
    before it got there."""
    first, since = plant.ask()["step"], None

    def has_settled():
        nonlocal since
        now = plant.ask()
        since = (since or now) if is_in_band(now["plant"]) else None
        return since and now["time"] - since["time"] >= now["step_s"] / 2

    until(has_settled)
    return since["step"] - first


def disturb(fleet, plant, request, *remedies, from_the_limit=False):
    """After an event the agents keep a margin for some steps, which may absorb the next. With
    `from_the_limit` this waits for it to go, so that the event must leave the band."""
    until(lambda: not from_the_limit or plant.state()["vm_min"] < AT_THE_LIMIT_PU)
    for process in fleet.processes.values():  # or they might answer before the effect is seen
        process.send_signal(signal.SIGSTOP)
    before = plant.state()
    event = plant.ask(request)["event"]
    after = plant.state()
    for remedy in remedies:
        plant.ask(remedy)
    for process in fleet.processes.values():
        process.send_signal(signal.SIGCONT)
    assert after["vm_min"] < before["vm_min"] or after["unserved_mw"] > 0, event
    assert not (from_the_limit and is_in_band(after)), event
    steps = steps_to_band(plant)
    print(f"{event}: {after['vm_min']:.4f} p.u.; in band after {steps} steps")


def last_step(fleet, area):
    return fleet.agents()[area]["live"]["last_step"] or {"inputs": [], "open_branches": []}


@pytest.mark.parametrize(
    ("step_s", "from_the_limit"), [(1, False), pytest.param(2, True, marks=pytest.mark.exhaustive)]
)
def test_a_wrong_model_comes_into_band_after_each_event(step_s, from_the_limit, rehearse, tmp_path):
    plant_file = write_yaml(tmp_path / "plant.yaml", WRONG_MODEL)
    fleet, plant, before = rehearse(steady_lab69(tmp_path), plant_file, LAB69_AREAS, step_s)
    assert not is_in_band(before)
    print(f"the start: {before['vm_min']:.4f} p.u.; in band after {steps_to_band(plant)} steps")

    suffer = functools.partial(disturb, fleet, plant, from_the_limit=from_the_limit)
    suffer({"load_factor": 1.4, "buses": [61]})
    suffer({"open": "12-13"}, {"close": "15-46"})
    until(lambda: {12, 71} & set(last_step(fleet, 3)["open_branches"]) == {12})
    suffer({"trip": "generator-61"})

    fleet.kill(4)
    until(lambda: plant.ask()["areas"][3]["valid_s"] == 0)
    suffer({"trip": "generator-64"})
    fleet.start(4)
    until(lambda: plant.ask()["areas"][3]["valid_s"] > 0)
    steps_to_band(plant)
    print({area: agent["live"]["steps"] for area, agent in fleet.agents().items()})


def test_a_feeder_comes_into_band_and_its_agents_see_faulty_meters(rehearse):
    fleet, plant, _ = rehearse(VILLAGE / "day.yaml", VILLAGE / "plant.yaml", 3, 0.5, step=16)
    until(lambda: all(area["valid_s"] for area in plant.ask()["areas"]))
    disturb(fleet, plant, {"load_factor": 1.5})

    grid = yaml.safe_load((plant.folder / "grid.yaml").read_text())
    (hill,) = [bus["id"] for bus in grid["buses"] if bus["phases"]["name"] == "hill"]
    area = plant.entry(f"bus/{hill}/vm_pu/a", ("input",))["area"]

    def verdicts():
        found = {item["signal"]: item["verdict"] for item in last_step(fleet, area)["inputs"]}
        return [found.get(f"measurement/bus/{hill}/vm_pu/{phase}") for phase in "abc"]

    plant.ask({"load_factor": 1})
    plant.ask({"meter": "bus/hill/vm_pu/a", "fault": "silent"})
    plant.ask({"meter": "bus/hill/vm_pu/b", "factor": 1000})
    until(lambda: verdicts() == ["stale", "out_of_range", "used"])
    plant.ask({"meter": "bus/hill/vm_pu", "fault": "none"})
    until(lambda: verdicts() == ["used"] * 3)
