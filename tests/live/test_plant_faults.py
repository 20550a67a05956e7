"""What a live fleet makes of faults in the emulated grid, in its meters and in its own solvers."""

import pytest
from pypower.idx_bus import PD

from checker import load_lab69
from emulation import (
    VOLTAGE_METERS,
    during,
    emulate,
    outputs,
    reading,
    set_points,
    sources,
    steady_lab69,
)

AREAS = range(1, 9)
ALL_SOLVED = dict.fromkeys(AREAS, "solved")
IN_BAND = 0.949
NOISY_VOLTAGE_METERS = VOLTAGE_METERS | {"noise": 1e-4}


def lab69(folder, plant, steps, *options, **scenario):
    return emulate(steady_lab69(folder, **scenario), folder, plant, steps, *options)["steps"]


def test_feedback_brings_a_wrong_model_into_the_band(tmp_path):
    plant = {"loads": 1.12, "impedances": 1.15, "meters": [VOLTAGE_METERS]}
    closed, opened = lab69(tmp_path, plant, 8), lab69(tmp_path, plant, 8, "--open-loop")
    assert all(step["plant"]["vm_min"] == pytest.approx(0.929, abs=1e-3) for step in opened)
    assert any(item["measured"] for item in opened[-1]["violations"])
    assert all(step["plant"]["vm_min"] > IN_BAND for step in closed[5:])
    assert reading(closed[-1], "bus/64/vm_pu")["offset"] < -0.01


def test_an_area_without_a_meter_goes_by_its_neighbours(tmp_path):
    """The lowest voltage is in area 8, and only area 7 has a meter."""
    plant = {"loads": 1.12, "impedances": 1.15, "meters": [{"quantity": "vm_pu", "buses": [57]}]}
    lowest = [step["plant"]["vm_min"] for step in lab69(tmp_path, plant, 10, "--loss", 0.1)]
    assert all(0.95 - vm < (0.95 - lowest[0]) / 5 for vm in lowest[5:])
    assert max(lowest[7:]) - min(lowest[7:]) < 2e-4


def test_a_load_read_as_minus_3_3_mw_is_refused(tmp_path):
    plant = {
        "meters": [{"quantity": "load_mw", "at": "loads"}],
        "events": [{"step": 1, "meter": "bus/65/load_mw", "value": -3.3}],
    }
    for step in lab69(tmp_path, plant, 4)[2:]:
        assert sources(step) == ALL_SOLVED
        assert reading(step, "bus/65/load_mw")["verdict"] == "out_of_range"
        assert step["refused_inputs"] == 1
        assert step["plant"]["vm_min"] > IN_BAND


@pytest.mark.sanitize
def test_a_hung_solver_stops_only_its_own_area(tmp_path):
    steps = lab69(tmp_path, {}, 5, *during("hang", 7, 1, 3))
    for step in steps[1:3]:
        assert sources(step) == ALL_SOLVED | {7: "safe"}
        assert step["plant"]["vm_min"] > IN_BAND
    assert (sources(steps[4]), steps[4]["status"]) == (ALL_SOLVED, "optimal")


@pytest.mark.parametrize("area", [7, 8])
def test_the_others_hold_the_voltage_for_an_area_that_hangs(tmp_path, area):
    plant = {"loads": 1.12, "impedances": 1.15, "meters": [VOLTAGE_METERS]}
    for step in lab69(tmp_path, plant, 11, *during("hang", area, 6, 12))[5:]:
        assert step["plant"]["vm_min"] > IN_BAND
        assert step["plant"]["shed_mw"] < 1e-4


def test_reactive_power_is_kept_when_nothing_can_be_solved(tmp_path):
    faults = [word for area in AREAS for word in during("hang", area, 1, 9)]
    before, *_, after = lab69(tmp_path, {}, 3, *faults)
    assert set(sources(after).values()) == {"safe"}
    assert outputs(before)["generator-61"]["q_mvar"] > 0.2
    for name, unit in outputs(before).items():
        assert outputs(after)[name]["q_mvar"] == pytest.approx(unit["q_mvar"], abs=1e-6)
    assert after["plant"]["vm_min"] > IN_BAND


def test_an_output_read_in_kw_does_not_break_the_ramp(tmp_path):
    unit = {"row": 9, "p_max_mw": 2, "ramp_mw_per_h": 0.4, "initial_mw": 0.55}
    plant = {
        "meters": [{"quantity": "p_mw", "devices": "generator-49"}],
        "events": [{"step": 0, "meter": "device/generator-49/p_mw", "factor": 1000}],
    }
    steps = lab69(tmp_path, plant, 3, generators=[unit])
    first = reading(steps[0], "device/generator-49/p_mw")
    assert (first["measured"], first["verdict"]) == (pytest.approx(550), "out_of_range")
    last_mw = 0.55
    for step in steps:
        assert sources(step) == ALL_SOLVED
        p_mw = set_points(step)["generator-49"]["p_mw"]
        assert abs(p_mw - last_mw) <= 0.1 + 1e-6
        last_mw = p_mw


def test_a_tripped_unit_is_given_nothing_until_it_returns(tmp_path):
    steps = lab69(tmp_path, {"events": [{"step": 1, "until": 3, "trip": "generator-64"}]}, 5)
    assert steps[1]["plant"]["vm_min"] < 0.945
    told = set_points(steps[2])["generator-64"]
    assert (told["p_mw"], told["q_mvar"], told["off"]) == (0, 0, True)
    assert sources(steps[2]) == ALL_SOLVED
    assert steps[2]["plant"]["vm_min"] > IN_BAND
    assert steps[4]["plant"]["cost"] == pytest.approx(steps[0]["plant"]["cost"], rel=1e-3)


def test_a_trip_that_is_not_reported_is_made_up_for_by_feedback(tmp_path):
    trip = {"step": 1, "trip": "generator-57", "reported": False}
    last = lab69(tmp_path, {"meters": [VOLTAGE_METERS], "events": [trip]}, 8)[-1]
    assert outputs(last)["generator-57"]["off"]
    assert not set_points(last)["generator-57"]["off"]
    assert last["plant"]["vm_min"] > IN_BAND


def test_areas_7_and_8_carry_on_when_they_are_cut_off(tmp_path):
    first, *cut_off = lab69(tmp_path, {}, 3, *during("split", 6, 1, 9))
    cold = max(area["rounds"] for area in first["areas"])
    # In the first step the others start to solve with area 7, and solve again once it is silent.
    for step, most_rounds in zip(cut_off, (3 * cold, cold), strict=True):
        assert sources(step) == ALL_SOLVED
        assert max(area["rounds"] for area in step["areas"][6:]) <= first["rounds"]
        assert max(area["rounds"] for area in step["areas"]) <= most_rounds
        assert step["plant"]["shed_mw"] < 1e-4
        assert step["plant"]["vm_min"] > IN_BAND


@pytest.mark.sanitize
def test_a_dead_section_is_unserved_until_a_tie_switch_closes(tmp_path):
    events = [{"step": 1, "open": "12-13"}, {"step": 3, "close": "15-46"}]
    steps = lab69(tmp_path, {"meters": [VOLTAGE_METERS], "events": events}, 5)
    dead, restored, rated = steps[2], steps[4], load_lab69()["bus"][:, PD]
    assert [item["bus"] for item in dead["unserved"]] == list(range(13, 28))
    assert dead["unserved_mw"] == pytest.approx(rated[12:27].sum())
    assert dead["plant"]["unserved_mw"] == pytest.approx(rated[12:27].sum())
    assert dead["load_mw"] + dead["unserved_mw"] == pytest.approx(rated.sum())
    assert [bus["vm"] is None for bus in dead["buses"]] == [13 <= n <= 27 for n in range(1, 70)]
    assert dead["open_branches"] == [12, 69, 70, 71, 72, 73]
    assert restored["open_branches"] == [12, 69, 70, 72, 73]
    assert restored["unserved_mw"] == restored["plant"]["unserved_mw"] == 0
    for step in (dead, restored):
        assert sources(step) == ALL_SOLVED
        assert step["plant"]["cost"] == pytest.approx(step["objective"], rel=1e-3)


def test_a_switch_in_another_area_is_not_taken_for_an_error_of_the_model(tmp_path):
    """Closing 50-59 pulls down the voltages of areas that have no switch position to show why."""
    events = [{"step": 2.3, "open": 47}, {"step": 4.3, "close": 72}]
    blind, metered = (
        lab69(tmp_path, {"meters": meters, "events": events}, 7)
        for meters in ([], [VOLTAGE_METERS])
    )
    for step in (5, 6):
        assert metered[step]["plant"]["cost"] == pytest.approx(
            blind[step]["plant"]["cost"], rel=1e-3
        )


def test_an_island_with_a_grid_forming_unit_dispatches_itself(tmp_path):
    plant = {"events": [{"step": 1, "open": "12-13"}]}
    step = lab69(tmp_path, plant, 3, generators=[{"row": 3, "grid_forming": True}])[2]
    assert sources(step) == ALL_SOLVED
    assert step["plant"]["unserved_mw"] == step["unserved_mw"] == 0
    former = outputs(step)["generator-17"]
    assert former["slack"]
    assert former["p_mw"] == pytest.approx(set_points(step)["generator-17"]["p_mw"], abs=2e-3)
    assert step["plant"]["buses"][16]["vm"] == 1
    given_mw = sum(outputs(step)[f"generator-{bus}"]["p_mw"] for bus in (17, 21, 27))
    assert given_mw == pytest.approx(load_lab69()["bus"][12:27, PD].sum(), rel=0.01)


def test_a_frozen_meter_is_refused_and_the_others_hold_the_band(tmp_path):
    events = [{"step": 2, "meter": "bus/64/vm_pu", "fault": "frozen"}]
    events += [{"step": step, "load_factor": 1.02} for step in (3, 5, 7, 9)]
    last = lab69(tmp_path, {"meters": [NOISY_VOLTAGE_METERS], "events": events}, 16)[-1]
    assert reading(last, "bus/64/vm_pu")["verdict"] in ("frozen", "inconsistent")
    assert last["refused_inputs"] == 1
    assert last["plant"]["vm_min"] > IN_BAND


@pytest.mark.parametrize("value", [0.9, 0.93, 1.04])
def test_an_areas_only_meter_sticks_at_a_wrong_value(tmp_path, value):
    events = [{"step": 2.5, "meter": "bus/57/vm_pu", "value": value}]
    steps = lab69(tmp_path, {"meters": [VOLTAGE_METERS], "events": events}, 12)
    costs = [step["plant"]["cost"] for step in steps]
    assert all(step["plant"]["vm_min"] > IN_BAND for step in steps)
    assert sum(step["plant"]["shed_mw"] > 1e-3 for step in steps) <= 1
    assert costs[-1] == pytest.approx(costs[0], rel=1e-3)


@pytest.mark.sanitize
@pytest.mark.parametrize(("kind", "keeps_feedback"), [("resume", True), ("restart", False)])
def test_an_agent_that_comes_back_has_its_offsets_from_its_store(tmp_path, kind, keeps_feedback):
    plant = {"loads": 1.12, "meters": [VOLTAGE_METERS], "lag_s": 10}
    plant["events"] = [{"step": 5, "meter": "bus/64/vm_pu", "fault": "silent"}]
    plant["events"] += [{"step": 5, "meter": "bus/61/vm_pu", "fault": "silent"}]
    *_, before, _, after = lab69(tmp_path, plant, 7, "--loss", 0.1, *during(kind, 8, 5.5, 5.6))
    assert sources(after) == ALL_SOLVED
    planned_vm = [step["buses"][64]["vm"] for step in (before, after)]
    assert planned_vm[0] > 0.955
    assert (planned_vm[1] == pytest.approx(planned_vm[0], abs=2e-3)) == keeps_feedback


EVERY_INPUT = [
    {"quantity": ["load_mw", "load_mvar"], "at": "loads"},
    {"quantity": ["p_mw", "q_mvar", "available_mw", "price", "in_service"], "at": "devices"},
    {"quantity": ["p_mw", "q_mvar", "closed"], "at": "ties"},
    {"quantity": "soc", "at": "storage"},
    VOLTAGE_METERS,
]


@pytest.mark.exhaustive
@pytest.mark.parametrize("fault", [{"value": -3.3}, {"value": 0}, {"value": 0.9}, {"factor": 1000}])
@pytest.mark.parametrize("area", AREAS)
def test_a_wrong_value_on_any_one_input_leaves_every_other_area_solved(tmp_path, area, fault):
    storage = [{"bus": 61, "capacity_mwh": 1, "power_mw": 0.1, "soc": 0.5, "energy_value": 50}]
    plant = {"meters": EVERY_INPUT}
    (sound,) = lab69(tmp_path, plant, 1, storage=storage)
    signals = [item["signal"] for item in sound["inputs"] if item["area"] == area]
    assert len(signals) > 10
    harmful = []
    deadline = ("--timeout", 1)  # time for hundreds of rounds, and it bounds a solve that spins
    for signal in signals:
        events = [{"step": 0.5, "meter": signal, "area": area} | fault]
        for step in lab69(tmp_path, plant | {"events": events}, 3, *deadline, storage=storage):
            if sources(step) | {area: "solved"} != ALL_SOLVED:
                harmful.append((signal, step["step"], sources(step)))
    assert harmful == []
