"""The emulated grid itself: its physics, its devices, its meters and its file."""

import csv
import math
import statistics

import numpy as np
import pytest
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, PF, PT, QF, QT
from pypower.idx_bus import BUS_TYPE, NONE, PD, PQ, QD, VM
from pypower.idx_gen import GEN_BUS, PG, QG, VG
from pypower.totcost import totcost

from checker import load_lab69
from emulation import (
    VILLAGE,
    during,
    emulate,
    outputs,
    reading,
    set_points,
    steady_lab69,
    write_yaml,
)
from feeders import opendss
from grids import column, power_flow
from harness import LAB69_COST, run, run_json
from scenarios import LAB69_DAY, pair_day

ONE_AREA = ("--areas", 1)


def test_a_right_model_costs_the_optimum(tmp_path):
    result = emulate(steady_lab69(tmp_path), tmp_path, {}, 2, code=0)
    assert result["plant"]["cost"] == pytest.approx(2 * LAB69_COST / 4, rel=2e-4)
    assert result["plant"]["vm_min"] == pytest.approx(0.95, abs=2e-4)
    assert result["warnings"] == []


@pytest.mark.sanitize
def test_a_balanced_plant_agrees_with_pypower(tmp_path):
    plant = {
        "loads": [{"factor": 1.1}, {"factor": 1.3, "buses": [61]}],
        "impedances": [{"factor": 1.2}, {"factor": 2, "branches": ["57-56"]}],
        "source_voltage": 1.01,
        "meters": [{"quantity": ["p_mw", "q_mvar"], "branches": [7]}],
        "events": [
            {"step": 0, "open": ["12-13", 28], "reported": False},
            {"step": 0, "close": "15-46", "reported": False},
            {"step": 0, "load_factor": 0.5, "buses": [49]},
        ],
    }
    scenario = steady_lab69(tmp_path, links=[{"limit_mw": 3}])
    step, after = emulate(scenario, tmp_path, plant, 2)["steps"]
    true, told = step["plant"], set_points(step)

    case = load_lab69()
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    factors = np.full(69, 1.1)
    factors[[60, 48]] = 1.3, 0.55
    bus[:, [PD, QD]] *= factors[:, None]
    branch[:, [BR_R, BR_X]] *= np.where(np.arange(73) == 55, 2, 1.2)[:, None]
    branch[[11, 27, 70], BR_STATUS] = 0, 0, 1
    is_dead = (np.arange(1, 70) >= 29) & (np.arange(1, 70) <= 35)
    bus[1:, BUS_TYPE] = np.where(is_dead, NONE, PQ)[1:]
    units = [told[f"generator-{number:.0f}"] for number in gen[:, GEN_BUS]]
    gen[:, [PG, QG]] = [(unit["p_mw"], unit["q_mvar"]) for unit in units]
    gen[0, VG] = 1.01
    solved = power_flow(case)

    assert [item.get("dead", False) for item in true["buses"]] == list(is_dead)
    vm = solved["bus"][~is_dead, VM]
    assert list(column(true, "buses", "vm")[~is_dead]) == pytest.approx(vm, abs=1e-7)
    assert (true["vm_min"], true["vm_max"]) == pytest.approx((vm.min(), vm.max()), abs=1e-7)
    assert true["violation_pu"] == pytest.approx(0.95 - vm.min(), abs=1e-7)
    flows = solved["branch"]
    for key, at in {"p_from_mw": PF, "q_from_mvar": QF, "p_to_mw": PT, "q_to_mvar": QT}.items():
        assert column(true, "branches", key) == pytest.approx(flows[:, at], abs=1e-6)
    mva = np.hypot(flows[:, [PF, PT]], flows[:, [QF, QT]]).max()
    assert true["loading"] == pytest.approx(mva / 3, abs=1e-6)
    assert true["unserved_mw"] == pytest.approx(bus[is_dead, PD].sum())
    assert true["cost"] == pytest.approx(totcost(case["gencost"], solved["gen"][:, PG]).sum() / 4)
    # Branch 7 ties area 1 to area 2, and each reads what enters at its own end.
    for area, at in ((1, PF), (2, PT)):
        measured = reading(after, "branch/7/p_mw", area)["measured"]
        assert measured == pytest.approx(flows[6, at], abs=1e-6)


FEEDER = """\
New Circuit.c bus1=top basekv=12.47 pu={pu}
New LineCode.trunk nphases=3 units=km cmatrix=[9.4 | -3 8.9 | -1.9 -1.2 8.5]
~ rmatrix=[{r} | {m} {r} | {m} {m} {r}] xmatrix=[{x} | {r} {x} | {m} {r} {x}]
New Line.main bus1=top bus2=mid linecode=trunk length=4 units=km
New Line.far bus1=mid bus2=end linecode=trunk length=3 units=km
New Load.a bus1=end.1 phases=1 kv=7.2 kw={kw} kvar={kvar} vminpu=0.7
New Load.b bus1=end.2.3 phases=1 conn=delta kv=12.47 kw={kvar} kvar=0 model=5 vminpu=0.7
New Load.c bus1=mid kv=12.47 kw={kw} kvar={kvar} model=2
New Capacitor.c bus1=mid kv=12.47 kvar=150
Set VoltageBases=[12.47]
CalcVoltageBases
"""


def feeder(path, loads=1.0, impedances=1.0, pu=1.0):
    ohms = {"r": 0.3 * impedances, "m": 0.1 * impedances, "x": 0.7 * impedances}
    path.write_text(FEEDER.format(pu=pu, kw=400 * loads, kvar=200 * loads, **ohms))
    return path


def feeder_day(folder):
    engine = {"bus": "end", "name": "engine", "p_max_mw": 1.5, "q_max_mvar": 0.8}
    return steady_lab69(
        folder,
        case=str(feeder(folder / "model.dss")),
        imports=[{"row": "vsource.source", "price": 50}],
        generators=[engine | {"cost": {"c1": 30, "c2": 30}, "grid_forming": True}],
    )


def true_voltages(step):
    buses = step["plant"]["buses"]
    return {(bus["id"], phase): vm for bus in buses for phase, vm in bus["vm"].items()}


@pytest.mark.sanitize
def test_a_feeders_plant_agrees_with_opendss(tmp_path):
    plant = {"loads": 1.2, "impedances": 1.15, "source_voltage": 1.02}
    plant["meters"] = [
        {"quantity": "vm_pu", "buses": "END"},
        {"quantity": "p_mw", "branches": "line.main", "phase": "each"},
    ]
    step, after = emulate(feeder_day(tmp_path), tmp_path, plant, 2, *ONE_AREA)["steps"]
    engine = set_points(step)["engine"]
    assert engine["p_mw"] > 0.1
    expected = opendss(
        feeder(tmp_path / "true.dss", 1.2, 1.15, 1.02),
        "New Generator.e bus1=end kv=12.47",
        f"~ kw={1e3 * engine['p_mw']} kvar={1e3 * engine['q_mvar']}",
    )
    voltages, loss_mw, source_mw = expected
    assert true_voltages(step) == pytest.approx({k: abs(v) for k, v in voltages.items()}, abs=2e-6)
    assert step["plant"]["loss_mw"] == pytest.approx(loss_mw, rel=1e-3)
    assert outputs(step)["vsource.source"]["p_mw"] == pytest.approx(source_mw, abs=1e-5)
    measured = {item["signal"].split("/", 3)[3]: item["measured"] for item in after["inputs"]}
    for phase in "abc":
        assert measured[f"vm_pu/{phase}"] == pytest.approx(abs(voltages["end", phase]), abs=2e-6)
    assert sum(measured[f"p_mw/{phase}"] for phase in "abc") == pytest.approx(source_mw, abs=1e-5)
    assert measured["p_mw/a"] > measured["p_mw/b"] + 0.2


def test_an_island_of_a_feeder_agrees_with_opendss(tmp_path):
    plant = {"events": [{"step": 0, "open": "line.main"}]}
    (step,) = emulate(feeder_day(tmp_path), tmp_path, plant, 1, *ONE_AREA)["steps"]
    island = tmp_path / "island.dss"
    script = (tmp_path / "model.dss").read_text().replace("New Line.main", "!")
    island.write_text(script.replace("bus1=top basekv", "bus1=end mvasc3=1e9 mvasc1=1e9 basekv"))
    voltages, _, source_mw = opendss(island)
    for node, voltage in voltages.items():
        assert true_voltages(step)[node] == pytest.approx(abs(voltage), abs=2e-6)
    assert outputs(step)["engine"]["p_mw"] == pytest.approx(source_mw, abs=1e-4)
    assert outputs(step)["engine"]["slack"]


def pair(folder, body, profiles="time,sun\n00:00,0.5\n"):
    """A load of 1 MW behind a lossless line, with power at 50 per MWh, in steps of 15 minutes."""
    body = f"repeat: true\nimports: [{{row: 1, price: 50}}]\n{body}"
    return pair_day(folder, profiles, body, steps=1, horizon=1, minutes=15)


def test_devices_keep_to_their_lag_and_the_sun(tmp_path):
    body = "generators: [{bus: 2, p_max_mw: 0.4, price: 1}]\n"
    body += "solar: [{bus: 2, peak_mw: 0.6, profile: sun}]"
    plant = {"lag_s": [{"seconds": 600, "devices": "generator-2"}], "solar": 0.5}
    steps = emulate(pair(tmp_path, body), tmp_path, plant, 2, *ONE_AREA)["steps"]
    for step, seconds in zip(steps, (840, 1740), strict=True):
        lagging = 0.4 * (1 - math.exp(-seconds / 600))
        given = [outputs(step)[name]["p_mw"] for name in ("generator-2", "solar-2", "import-1")]
        assert given == pytest.approx([lagging, 0.15, 0.85 - lagging], abs=1e-5)
        assert set_points(step)["solar-2"]["p_mw"] == pytest.approx(0.3, abs=1e-5)


def test_a_battery_stops_at_its_bound_whatever_its_meter_says(tmp_path):
    body = "storage: [{bus: 2, capacity_mwh: 1, power_mw: 0.4, soc: 0.35, soc_min: 0.2}]"
    plant = {
        "meters": [{"quantity": "soc", "at": "storage"}],
        "events": [{"step": 0, "meter": "device/storage-2/soc", "bias": 0.4}],
    }
    steps = emulate(pair(tmp_path, body), tmp_path, plant, 2, *ONE_AREA)["steps"]
    assert [set_points(s)["storage-2"]["p_mw"] for s in steps] == pytest.approx([0.4] * 2, 1e-4)
    first, second = (outputs(step)["storage-2"] for step in steps)
    assert first["soc"] == pytest.approx(0.35 - 0.4 * 840 / 3600, abs=1e-5)
    assert (second["soc"], second["p_mw"]) == (0.2, 0)


@pytest.mark.parametrize(("on_expiry", "kept_mw"), [("hold", 0.3), ("stop", 0)])
def test_set_points_expire_when_their_agent_is_dead(tmp_path, on_expiry, kept_mw):
    body = "generators: [{bus: 2, p_max_mw: 0.3, price: 1}]\n"
    body += "storage: [{bus: 2, capacity_mwh: 10, power_mw: 0.4, soc: 0.5}]"
    fault = during("resume", 1, 1, 3)
    result = emulate(pair(tmp_path, body), tmp_path, {"on_expiry": on_expiry}, 4, *ONE_AREA, *fault)
    assert [step["source"] for step in result["steps"]][:2] == ["solved", "missed"]
    battery, generator = (outputs(result["steps"][1])[n] for n in ("storage-2", "generator-2"))
    assert (battery["p_mw"], generator["p_mw"]) == pytest.approx((0, kept_mw), abs=1e-5)
    # The set-point of step 0 expires 10 s into step 1.
    assert battery["soc"] == pytest.approx(0.5 - 0.4 * 910 / 3600 / 10, abs=1e-6)
    assert outputs(result["steps"][3])["storage-2"]["p_mw"] == pytest.approx(0.4, abs=1e-5)


def test_the_plant_sheds_what_it_is_told_to(tmp_path):
    scenario = pair(tmp_path, "shed_price: 1000\nlinks: [{limit_mw: 0.75}]")
    (step,) = emulate(scenario, tmp_path, {}, 1, *ONE_AREA)["steps"]
    assert [(item["bus"], round(item["mw"], 3)) for item in step["shedding"]] == [(2, 0.25)]
    true = step["plant"]
    assert (true["shed_mw"], true["load_mw"]) == pytest.approx((0.25, 0.75), abs=1e-3)
    assert true["cost"] == pytest.approx((0.25 * 1000 + 0.75 * 50) / 4, rel=1e-3)


@pytest.mark.sanitize
def test_a_failed_power_flow_is_no_state(tmp_path):
    plant = {"events": [{"step": 1, "until": 2, "load_factor": 100}]}
    result = emulate(pair(tmp_path, ""), tmp_path, plant, 3, *ONE_AREA, "--out", tmp_path / "out")
    failed = result["steps"][1]["plant"]
    assert "did not converge" in failed.pop("reason")
    assert set(failed.values()) == {"failed", None}
    assert (result["plant"]["steps_failed"], result["plant"]["cost"]) == (1, None)
    assert any("power flow did not converge" in text for text in result["warnings"])
    with open(tmp_path / "out/steps.csv", newline="") as file:
        rows = [(row["plant_status"], row["plant_load_mw"]) for row in csv.DictReader(file)]
    assert rows == [("solved", "1"), ("failed", ""), ("solved", "1")]


def load_readings(folder, meter, events, steps, *options):
    plant = {"meters": [{"quantity": "load_mw", "buses": 2} | meter], "events": events}
    result = emulate(pair(folder, ""), folder, plant, steps, *ONE_AREA, *options)
    return [reading(step, "bus/2/load_mw") for step in result["steps"]]


def test_noise_has_its_size_and_follows_the_seed(tmp_path):
    def measured(*options):
        meter = {"noise": 0.03, "relative_noise": 0.04, "resolution": 0.01}
        return [item["measured"] for item in load_readings(tmp_path, meter, [], 400, *options)]

    values = measured()
    # Each tolerance is four standard errors.
    assert statistics.mean(values) == pytest.approx(1, abs=0.01)
    assert statistics.stdev(values) == pytest.approx(0.05, abs=0.007)
    assert values == pytest.approx([round(value, 2) for value in values], abs=1e-12)
    assert values == measured("--open-loop") != measured("--seed", 2)


def test_a_spread_is_drawn_for_each_bus(tmp_path):
    plant = {"loads": [{"factor": 1.1, "spread": 0.2}]}
    first, second = emulate(steady_lab69(tmp_path), tmp_path, plant, 2, *ONE_AREA)["steps"]
    loads, rated = column(first["plant"], "buses", "load_mw"), load_lab69()["bus"][:, PD]
    factors = loads[rated > 0] / rated[rated > 0]
    assert 0.88 <= factors.min() < 0.95
    assert 1.25 < factors.max() <= 1.32
    assert list(column(second["plant"], "buses", "load_mw")) == list(loads)


@pytest.mark.parametrize(
    ("fault", "shown"),
    [
        ({"fault": "frozen"}, 1),
        ({"fault": "silent"}, 1),
        ({"value": 0.7}, 0.7),
        ({"factor": 1000}, 1200),
        ({"bias": -0.1}, 1.1),
    ],
)
def test_each_fault_of_a_meter(tmp_path, fault, shown):
    events = [{"step": 1, "load_factor": 1.2}]
    events.append({"step": 1, "until": 2, "meter": "bus/2/load_mw"} | fault)
    inputs = load_readings(tmp_path, {}, events, 4)
    assert [item["measured"] for item in inputs] == pytest.approx([1, 1, shown, 1.2])
    assert (inputs[2]["verdict"] == "stale") == (fault == {"fault": "silent"})


def test_a_meter_reports_at_its_interval(tmp_path):
    # The solves open at 840 s and 1740 s, and the last reports before them are at 600 and 1200 s.
    events = [{"step": 0.7, "load_factor": 1.1}, {"step": 1.4, "load_factor": 1.1}]
    inputs = load_readings(tmp_path, {"interval_s": 600}, events, 3)
    assert [item["measured"] for item in inputs] == pytest.approx([1, 1, 1.1])


def test_a_forecast_tells_the_true_load(tmp_path):
    profiles, body = "time,use\n00:00,1\n00:15,0.5\n", "imports: [{row: 1, price: 50}]\n"
    scenario = pair_day(tmp_path, profiles, body + "loads: [{profile: use}]", 2, 1, 15)
    plant = {"loads": 1.2, "meters": [{"quantity": "load_mw", "at": "loads", "forecast": True}]}
    steps = emulate(scenario, tmp_path, plant, 2, *ONE_AREA)["steps"]
    assert [step["load_mw"] for step in steps] == pytest.approx([1.2, 0.6])


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("load: 1.1", "unknown key `load`"),
        ("loads: 112", "must be from 0 to 10"),
        ("loads: [{factor: 1.1, buses: [70]}]", "unknown bus `70`"),
        ("impedances: 0", "must be from 0.01"),
        ("solar: [{devices: generator-11}]", "generator-11 is no solar unit"),
        ("meters: [{quantity: volts, at: buses}]", "the choices are: load_mw"),
        ("meters: [{quantity: vm_pu}]", "give one of `at`"),
        ("meters: [{quantity: vm_pu, at: ties}]", "a branch has p_mw, q_mvar, closed"),
        ("meters: [{quantity: vm_pu, at: buses, phase: a}]", "only a feeder has phases"),
        ("meters: [{quantity: vm_pu, at: buses, forecast: true}]", "vm_pu has no forecasts"),
        ("meters: [{quantity: soc, devices: generator-11}]", "can be no meter"),
        ("events: [{step: 1}]", "an event needs one of"),
        ("events: [{trip: generator-11}]", "`step` is missing"),
        ("events: [{step: 2, until: 2, trip: generator-11}]", "`until` must be after"),
        ("events: [{step: 1, trip: engine}]", "unknown device `engine`"),
        ("events: [{step: 1, open: 1-69}]", "unknown branch `1-69`"),
        ("events: [{step: 1, open: 3, close: 4}]", "unknown key `close`"),
        ("events: [{step: 1, meter: bus/3/vm_pu, value: 1}]", "no meter of bus/3/vm_pu"),
        ("events: [{step: 1, meter: bus/3/vm_pu}]", "give one of `fault: silent`"),
        ("events: [{step: 1, meter: vm_pu, value: 1}]", "a meter is bus/ID/QUANTITY"),
    ],
)
def test_a_bad_plant_file(tmp_path, text, cause):
    (tmp_path / "bad.yaml").write_text(f"version: 1\n{text}\n")
    options = ("--plant", "bad.yaml", "--simulate")
    said = run("run", steady_lab69(tmp_path), *options, code=2, cwd=tmp_path).stderr
    assert "bad.yaml:2: " in said
    assert cause in said


def test_the_options_that_go_with_a_plant(tmp_path):
    plant = ("--plant", write_yaml(tmp_path / "plant.yaml", {}), "--steps", 1)
    assert "--simulate" in run("run", LAB69_DAY, *plant, code=2).stderr
    assert "--plant" in run("run", LAB69_DAY, "--simulate", "--open-loop", code=2).stderr
    done = run("run", LAB69_DAY, *plant, "--simulate", *ONE_AREA)
    assert "so the plant's agents use --model ac" in done.stderr
    assert all(words in done.stdout for words in ("ac model", "in closed loop", "True cost"))
    done = run("run", LAB69_DAY, *plant, "--simulate", "--model", "dispatch")
    assert "cannot keep the plant's voltages" in done.stderr
    assert "dispatch model" in done.stdout


@pytest.mark.parametrize("areas", [ONE_AREA, pytest.param((), marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize("day", [LAB69_DAY, VILLAGE / "day.yaml"], ids=["lab69", "village"])
def test_the_examples_leave_the_band_only_in_open_loop(day, areas):
    arguments = ("run", day, "--plant", day.parent / "plant.yaml", "--simulate", *areas)
    closed = run_json(*arguments)["plant"]
    opened = run_json(*arguments, "--open-loop")["plant"]
    assert opened["violation_pu"] > 0.005
    assert closed["steps_out_of_band"] == 0
