"""Model ac on feeders: against OpenDSS, the thesis's figures and the central solve."""

import csv
import math
import re
import shutil

import pytest

from feeders import (
    FOUR_BUS,
    IEEE,
    VILLAGE,
    assert_matches_opendss,
    ieee,
    opendss,
    phasors,
    write_random_feeder,
)
from fleets import edit
from harness import run, run_json

DAY = VILLAGE.with_name("day.yaml")
LOSS = ("--objective", "loss", "--control-capacitors")
# The published feeders leave the default band. IEEE 37 has no neutral, and sinks to 0.87 to ground.
BANDS = {"13": (0.95, 1.06), "34": (0.9, 1.06), "34b": (0.9, 1.06), "37": (0.85, 1.05)}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.exhaustive)


def outputs(result):
    return {unit["name"]: complex(unit["p_mw"], unit["q_mvar"]) for unit in result["generators"]}


@pytest.mark.parametrize(
    ("name", "areas", "backend"),
    [(name, areas, ["--simulate"]) for name in IEEE for areas in (2, 4, 8)]
    + [slow(name, areas, []) for name in IEEE for areas in (2, 4, 8)],
)
def test_ieee_feeders_reach_the_central_optimum(name, areas, backend, tmp_path):
    low, high = BANDS.get(name, (0.95, 1.05))
    options = (*LOSS, "--vmin", low, "--vmax", high, "--areas", areas, *backend)
    result = run_json("solve", ieee(name), *options, "--verify", "--out", tmp_path)
    assert result["verify"]["verdict"] == "confirmed"
    assert abs(result["verify"]["gap"]) <= 1e-4
    assert result["rounds"] <= 100
    voltages = assert_matches_opendss(result, tmp_path / "solved.dss", 1e-3)
    source = result["generators"][0]["bus"]
    limited = [abs(v) for (bus, _), v in voltages.items() if bus != source]
    assert low - 1e-4 <= min(limited) <= max(limited) <= high + 1e-4


@pytest.mark.parametrize(
    ("name", "node"), [("13", "rg60.3"), slow("34", "890.3"), slow("37", "799.1")]
)
@pytest.mark.parametrize("backend", [["--central"], ["--simulate", "--areas", 2]])
def test_the_default_band_fails_at_a_named_node(name, node, backend):
    result = run_json("solve", ieee(name), *LOSS, *backend, code=1)
    assert result["status"] == "infeasible"
    assert result["reason"].startswith(f"the voltage at node {node} ")


def test_agents_name_a_node_by_themselves():
    day = run_json("run", DAY, "--vmin", 1.04, "--steps", 1, "--simulate", code=1)
    assert day["status"] == "infeasible"
    assert "the voltage at node" in day["steps"][0]["reason"]


@pytest.mark.parametrize("backend", [["--central"], ["--simulate", "--areas", "bus"], []])
def test_four_bus_gives_the_injections_of_the_thesis(backend):
    result = run_json("solve", FOUR_BUS, "--objective", "loss", *backend)
    source = result["generators"][0]
    given = [complex(source["phase_p_mw"][p], source["phase_q_mvar"][p]) * 1e6 for p in "abc"]
    assert given == pytest.approx([3.5569 + 0.1086j, 1.5201 + 3.2421j, 0.3755 - 0.4j], abs=0.005)
    watts = {name: 1e6 * mva.real for name, mva in outputs(result).items()}
    assert watts["generator.1c"] - 3 == pytest.approx(-0.0955, abs=0.005)
    assert watts["generator.2b"] - 1 == pytest.approx(0.4934, abs=0.005)
    assert 1e6 * result["loss_mw"] == pytest.approx(0.020427, rel=1e-3)


def test_no_nearby_set_point_is_better_in_opendss(tmp_path):
    """Each capacitor is moved by 20 kvar within its range, and OpenDSS's source gives no less."""
    result = run_json(
        "solve", ieee("13"), *LOSS, "--vmax", 1.1, "--vmin", 0.9, "--central", "--out", tmp_path
    )
    least = opendss(tmp_path / "solved.dss").source_mw
    assert least == pytest.approx(result["objective"], rel=1e-5)
    for name, mva in list(outputs(result).items())[1:]:
        for kvar in (1000 * mva.imag - 20, 1000 * mva.imag + 20):
            if 0 <= kvar <= (200 if "cap1" in name else 100):
                change = f"Edit generator.{name.replace('.', '_')}_1 kvar={kvar}"
                assert opendss(tmp_path / "solved.dss", change).source_mw > least


@pytest.mark.parametrize("backend", [["--central"], ["--areas", 3, "--loss", 0.1]])
def test_costs_and_inverter_ratings(backend, tmp_path):
    result = run_json("solve", VILLAGE, *backend, "--verify", "--out", tmp_path)
    assert_matches_opendss(result, tmp_path / "solved.dss", 1e-4)
    mva = outputs(result)
    assert mva["pvsystem.field"].real == pytest.approx(0.468, abs=1e-4)
    assert abs(mva["pvsystem.field"]) <= 0.5 + 1e-6
    assert abs(mva["pvsystem.barn"]) == pytest.approx(0.1, abs=1e-3)
    bought = mva["vsource.source"].real + mva["storage.battery"].real
    assert result["objective"] == pytest.approx(60 * bought + 62 * mva["generator.biogas"].real)


def test_a_price_is_what_more_load_costs(tmp_path):
    base = run_json("solve", VILLAGE, "--central")
    more = tmp_path / "more.dss"
    more.write_text(f'Redirect "{VILLAGE}"\nSet ControlMode=off\nNew Load.x bus1=mill kw=1 kvar=0')
    rise = run_json("solve", more, "--central")["objective"] - base["objective"]
    mill = next(bus for bus in base["buses"] if bus["id"] == "mill")
    assert mill["lmp"] == pytest.approx(1000 * rise, rel=1e-3)


def test_a_line_keeps_its_ampacity(tmp_path):
    path = tmp_path / "tight.dss"
    path.write_text(
        "New Circuit.c basekv=12.47 bus1=a\nNew Line.ab a b normamps=30\n"
        "New Load.b bus1=b kw=1000 kvar=0\nNew Generator.g bus1=b kw=900 pf=1 dispvalue=90"
    )
    result = run_json("solve", path, "--simulate", "--areas", 2, "--verify")
    carried = math.sqrt(3) * 12.47 * 30 / 1000 * abs(phasors(result)["b", "a"])
    assert outputs(result)["generator.g"].real == pytest.approx(1 - carried, abs=1e-3)


@pytest.mark.parametrize("seed", [*range(50), *map(slow, range(50, 200))])
def test_random_feeders(seed, tmp_path):
    path = write_random_feeder(seed, tmp_path)
    options = ("--vmin", 0.6, "--vmax", 1.3, "--control-capacitors", "--simulate", "--areas", 4)
    result = run_json("solve", path, *options, "--verify", "--out", tmp_path, code=None)
    if result["status"] == "infeasible":
        bus, phase = re.search(r"node (\w+)\.\d \(phase (.)\)", result["reason"]).groups()
        assert not 0.6 <= abs(opendss(path).voltages[bus, phase]) <= 1.3
    else:
        assert result["verify"]["verdict"] == "confirmed"
        assert_matches_opendss(result, tmp_path / "solved.dss", 1e-3, loss_share=1e-2)


def test_loads_on_one_leg_are_as_good_as_their_sum(tmp_path):
    """The least generation weighs the line's loss against what a lower voltage saves in load."""

    def solve(*kws):
        path = tmp_path / "leg.dss"
        loads = "".join(f"New Load.{kw} bus1=b kw={kw} kvar=0 model=5\n" for kw in kws)
        path.write_text(
            "New Circuit.c basekv=12.47 bus1=a\nNew Line.ab a b r1=1 x1=2 r0=1 x0=2\n"
            f"New Generator.g bus1=b kw=0 minkvar=-3000 maxkvar=3000\n{loads}"
        )
        return outputs(run_json("solve", path, "--objective", "loss", "--central"))["generator.g"]

    # The load falls by P X / V^2 for each var drawn and the loss is R Q^2 / V^2, so Q = -P X / 2 R.
    assert solve(1000).imag == pytest.approx(-1, rel=0.1)
    assert solve(400, 600) == pytest.approx(solve(1000), abs=1e-5)


def test_a_band_that_cannot_be_met_is_warned_of_before_a_long_run(tmp_path):
    for command in (("split", "--out", tmp_path), ("solve", "--model", "sdp", "--central")):
        done = run(command[0], FOUR_BUS, "--vmin", 1.02, *command[1:], code=None)
        assert re.search(r"warning: the voltage at node .* above 1.02", done.stderr)
    assert "warning" not in run("split", FOUR_BUS, "--out", tmp_path / "good").stderr


def test_one_agent_per_bus_has_switches_and_regulators_as_ties():
    result = run_json("solve", VILLAGE, "--simulate", "--areas", "bus", "--verify")
    assert result["verify"]["verdict"] == "confirmed"


def test_areas_by_the_names_of_buses(tmp_path):
    names = [bus["id"] for bus in run_json("flow", VILLAGE)["buses"]]
    areas = tmp_path / "areas.csv"
    areas.write_text("bus,area\n" + "".join(f"{n.upper()},{1 + (n == 'lake')}\n" for n in names))
    result = run_json("solve", VILLAGE, "--simulate", "--areas", areas)
    assert [bus["id"] for bus in result["buses"] if bus["area"] == 2] == ["lake"]


@pytest.mark.parametrize("area", [1, 2, 3])
def test_a_silent_area_leaves_the_rest_degraded(area):
    fault = ("--fault", f"pause:{area}:0", "--peer-timeout", 1)
    result = run_json("solve", VILLAGE, "--simulate", "--areas", 3, *fault, code=1)
    assert result["status"] == "degraded"
    assert f"area {area}" in result["reason"]


@pytest.mark.parametrize("option", [("--model", "dc"), ("--model", "soc"), ("--method", "alm")])
def test_what_has_no_phases_is_refused(option):
    assert "three-phase feeder" in run("solve", VILLAGE, *option, code=2).stderr


def test_a_fleet_solves_a_feeder_from_its_area_files(make_fleet):
    fleet = make_fleet("--control-capacitors", case=VILLAGE, areas="3").start()
    run("seed", fleet.file)
    result = run_json("collect", fleet.file)
    central = run_json("solve", VILLAGE, "--control-capacitors", "--central")
    assert result["objective"] == pytest.approx(central["objective"], rel=1e-4)
    assert phasors(result) == pytest.approx(phasors(central), abs=1e-3)

    lake = next(bus["area"] for bus in result["buses"] if bus["id"] == "lake")
    edit(fleet.path(lake, "area.yaml"), "load_mw: 0.14,", "load_mw: 0.24,")
    run("seed", fleet.file)
    rise = run_json("collect", fleet.file)["objective"] - result["objective"]
    assert rise == pytest.approx(0.1 * 60, rel=0.05)


@pytest.mark.parametrize(
    ("backend", "steps"), [(["--central"], 24), (["--simulate"], 3), ([], 2), slow([], 24)]
)
def test_a_day_on_the_village(backend, steps, tmp_path):
    day = run_json("run", DAY, *backend, "--steps", steps, "--verify", "--out", tmp_path)
    assert day["verify"]["verdict"] == "confirmed"
    soc = 0.5
    for step in day["steps"]:
        (battery,) = step["storage"]
        assert (battery["name"], battery["bus"]) == ("storage.battery", "church")
        soc -= battery["p_mw"] * (1 / 0.9 if battery["p_mw"] > 0 else 0.9) / 0.8
        assert battery["soc"] == pytest.approx(soc, abs=1e-6)
        given = battery["p_mw"] + sum(unit["p_mw"] for unit in step["generators"])
        assert given == pytest.approx(step["load_mw"] + step["loss_mw"], abs=1e-3)
    with open(tmp_path / "buses.csv", newline="") as file:
        assert 0.95 <= float(list(csv.DictReader(file))[-1]["vm_a"]) <= 1.05


@pytest.mark.sanitize
def test_a_scenario_sheds_load_and_adds_it_at_an_empty_bus(tmp_path):
    shutil.copy(VILLAGE, tmp_path)
    scenario = tmp_path / "short.yaml"
    scenario.write_text(
        "{version: 1, case: village.dss, step_minutes: 60, steps: 1, horizon: 1, shed_price: 500,\n"
        " case_generators: drop, imports: [{row: 1, price: 50, limit_mw: 2}],\n"
        " loads: [{bus: Cross, mw: 0.3}]}"
    )
    (step,) = run_json("run", scenario, "--central")["steps"]
    assert step["load_mw"] == pytest.approx(2.5, abs=0.02)
    assert step["shed_mw"] == pytest.approx(step["load_mw"] + step["loss_mw"] - 2, abs=1e-5)
    edit(scenario, "Cross", "nowhere")
    assert "unknown bus nowhere" in run("run", scenario, code=2).stderr
