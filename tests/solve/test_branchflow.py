"""Model sdp and method branchflow."""

import cmath
import math
import re
from itertools import pairwise

import pytest

from checker import load_lab69
from feeder_sdp import least_generation, write_network
from feeders import FOUR_BUS, VILLAGE, ieee, opendss, phasors
from grids import column, write_case
from harness import LAB69, LAB69_COST, MESH12, ROOT, case_path, run, run_json

LOSS = ("--objective", "loss")
THESIS = (*LOSS, "--control-capacitors", "--vmin", 0.85, "--vmax", 1.15)
# Table 6.2 of Laterre (2016). Its rank ratios are 2.3e-11, 0.978, 8.2e-9 and 3.6e-12.
ITERATIONS = {"13": 762, "34": 2512, "37": 2302, "123": 4550}
exhaustive = pytest.mark.exhaustive
# A source of rank one leaves the cones no interior, so Clarabel stops short of its own tolerance.
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def solve(path, *options, code=0):
    return run_json("solve", path, "--model", "sdp", *options, code=code)


def edited(path, folder, *commands):
    script = folder / "edited.dss"
    script.write_text("\n".join([f'Redirect "{path}"', *commands, ""]))
    return script


def watts(result, name, phase):
    unit = next(unit for unit in result["generators"] if unit["name"] == name)
    return 1e6 * complex(unit["phase_p_mw"][phase], unit["phase_q_mvar"][phase])


@pytest.mark.sanitize
@pytest.mark.parametrize("backend", [["--central"], ["--areas", "bus", "--method", "branchflow"]])
def test_the_four_bus_network_gives_the_checked_injections(backend):
    result = solve(FOUR_BUS, *LOSS, *backend)
    source = [watts(result, "vsource.source", phase) for phase in "abc"]
    assert source == pytest.approx([3.5569 + 0.1086j, 1.5201 + 3.2421j, 0.3755 - 0.4j], abs=0.005)
    assert watts(result, "generator.1c", "c").real - 3 == pytest.approx(-0.0955, abs=0.005)
    assert watts(result, "generator.2b", "b").real - 1 == pytest.approx(0.4934, abs=0.005)
    assert result["loss_mw"] == pytest.approx(0.020427e-6, rel=1e-4)
    assert result["rank_ratio"] < 1e-6
    # Table A.3, whose currents flow towards the source, and whose angles are against phase a.
    line = result["branches"][0]
    assert [line["current_a"][p] for p in "ab"] == pytest.approx([0.0711, 0.072], abs=5e-4)
    lag = line["current_deg"]["a"] - result["buses"][1]["va"]["a"]
    assert lag == pytest.approx(178.38 - 180, abs=0.05)
    angles = result["buses"][2]["va"]
    assert angles["b"] - angles["a"] == pytest.approx(-119.6, abs=0.05)


def test_recovered_voltages_are_those_of_opendss(tmp_path):
    network = write_network(tmp_path / "tree.dss", 9, 2, seed=1)
    result = solve(network, *LOSS, "--simulate", "--areas", 3, "--out", tmp_path / "out")
    voltages, loss_mw, *_ = opendss(tmp_path / "out/solved.dss")
    assert phasors(result) == pytest.approx(voltages, abs=1e-5)
    assert result["loss_mw"] == pytest.approx(loss_mw, rel=1e-3)
    line = result["branches"][-1]
    power = sum(
        voltages[line["from"], p] * cmath.rect(amps, -math.radians(line["current_deg"][p]))
        for p, amps in line["current_a"].items()
    )
    expected = complex(line["p_from_mw"], line["q_from_mvar"])
    assert power * 12.47 / math.sqrt(3) / 1000 == pytest.approx(expected, rel=1e-4)
    assert result["loss_mw"] == pytest.approx(least_generation(network, 0.95, 1.05)[1], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        ("13", ["--areas", 4, "--loss", 0.1]),
        pytest.param("13", ["--areas", "bus", "--loss", 0.1], marks=exhaustive),
        *(
            pytest.param(name, ["--areas", 4, "--loss", 0.1], marks=exhaustive)
            for name in ("34", "34b", "37", "123")
        ),
    ],
)
def test_daemons_that_lose_messages_match_cvxpy(name, backend):
    result = solve(ieee(name), *THESIS, *backend)
    generation, loss = least_generation(ieee(name), 0.85, 1.15)
    assert result["objective"] == pytest.approx(generation, rel=1e-4)
    assert result["loss_mw"] == pytest.approx(loss, rel=1e-3)
    assert result["rank_ratio"] < 1e-6
    assert result["paper"]["iterations_to_test"] <= 2 * ITERATIONS[name.rstrip("b")]
    assert {"source", "regulator", "delta"} <= {s["kind"] for s in result["simplifications"]}


def test_case69():
    result = solve(case_path("matpower/case69.m"), "--simulate", "--areas", 8)
    assert result["objective"] == pytest.approx(80.542, abs=1e-3)
    assert result["simplifications"] == []


def test_a_balanced_feeder_gives_the_ac_optimum():
    result = solve(LAB69, "--central")
    assert result["objective"] == pytest.approx(LAB69_COST, rel=1e-4)
    exact = run_json("solve", LAB69, "--central")
    assert column(result, "buses", "va") == pytest.approx(column(exact, "buses", "va"), abs=0.02)
    assert column(result, "buses", "vm") == pytest.approx(column(exact, "buses", "vm"), abs=1e-4)
    assert column(result, "buses", "lmp") == pytest.approx(column(exact, "buses", "lmp"), rel=5e-3)


def test_taps_charging_ratings_and_reversed_branches(tmp_path):
    case = load_lab69()
    case["branch"][:, 5], case["bus"][1:, 12] = 0, 0.9
    case["branch"][10:30, :2] = case["branch"][10:30, 1::-1].copy()
    case["branch"][3, 8:10] = 0.99, 2
    case["branch"][5:9, 4] = 0.004
    case["bus"][20, 4:6] = 0.02, 0.1
    free = run_json("solve", write_case(case, tmp_path / "free.m"), "--central")
    head = free["branches"][0]
    case["branch"][0, 5] = 0.97 * math.hypot(head["p_from_mw"], head["q_from_mvar"])
    path = write_case(case, tmp_path / "rated.m")
    exact, result = run_json("solve", path, "--central"), solve(path, "--central")
    assert result["objective"] == pytest.approx(exact["objective"], rel=1e-4)
    assert result["branches"][0]["loading"] == pytest.approx(exact["branches"][0]["loading"], 1e-3)
    assert column(result, "buses", "va") == pytest.approx(column(exact, "buses", "va"), abs=0.02)


def test_a_rating_limits_each_current_of_a_feeder(tmp_path):
    path = edited(FOUR_BUS, tmp_path, "Line.2.normamps=0.0608")
    result = solve(path, *LOSS, "--central")
    assert result["branches"][1]["current_a"]["b"] == pytest.approx(0.0608, abs=2e-5)  # 1e-4 p.u.
    exact = run_json("solve", path, *LOSS, "--central")
    assert result["loss_mw"] == pytest.approx(exact["loss_mw"], rel=1e-3)


def test_inverters_and_transformers_come_close_to_the_exact_model():
    result = solve(VILLAGE, *LOSS, "--simulate", "--areas", 3)
    exact = run_json("solve", VILLAGE, *LOSS, "--central")
    assert result["objective"] == pytest.approx(exact["objective"], rel=2e-3)


def test_buses_agree_on_rho_whatever_is_lost():
    options = (*LOSS, "--param", "rho=100")
    whole = solve(FOUR_BUS, *options, "--central")
    apart, lossy = (
        solve(FOUR_BUS, *options, "--simulate", "--areas", "bus", "--loss", p) for p in (0, 0.3)
    )
    assert whole["paper"]["rho"] == apart["paper"]["rho"] < 10
    assert (lossy["paper"], lossy["objective"]) == (apart["paper"], apart["objective"])
    fixed = solve(FOUR_BUS, *options, "--central", "--param", "penalty=fixed", "--tol", 1e-2)
    assert fixed["paper"]["rho"] == pytest.approx(100)


@pytest.mark.parametrize("backend", ["--central", "--simulate"])
def test_the_test_of_the_thesis_is_no_proof(backend):
    options = ("--param", "stop=paper", "--param", "threshold=1e-3", "--param", "acceleration=none")
    result = solve(FOUR_BUS, *LOSS, backend, *options, code=1)
    assert result["status"] == "approximate"
    assert result["paper"]["residual"] <= 1e-3


def test_a_result_of_higher_rank_is_a_lower_bound(tmp_path):
    """Paid to take power, the relaxation burns it in a line."""
    case = load_lab69()
    case["bus"], case["branch"] = case["bus"][:2], case["branch"][:1]
    case["bus"][1, 2:4], case["branch"][0, 2:6] = (2, 1), (0.05, 0.05, 0, 0)
    case["gen"], case["gencost"] = case["gen"][:1], case["gencost"][:1, :6]
    case["gen"][0, 8], case["gencost"][0, 3:] = 3, (2, -10, 0)
    path = write_case(case, tmp_path / "paid.m")
    result = solve(path, "--simulate", "--areas", 2)
    assert result["objective"] == pytest.approx(-10 * 3, rel=1e-4)
    assert result["rank_ratio"] > 1e-3
    assert not result["relaxation"]["exact"]
    assert "lower bound" in result["reason"]
    assert {bus["va"] for bus in result["buses"]} == {None}


@pytest.mark.sanitize
@pytest.mark.parametrize("backend", [["--central"], ["--simulate", "--areas", "bus"]])
def test_a_voltage_that_cannot_be_kept_is_named(backend):
    result = solve(FOUR_BUS, *LOSS, "--vmin", 1.02, *backend, code=1)
    assert result["status"] == "infeasible"
    assert re.search(r"node [123]\.[123] cannot be kept above 1.02", result["reason"])


@pytest.mark.sanitize
@pytest.mark.parametrize("fault", ["cut:2:200:30000", "restart:2:200:300"])
def test_agents_return_to_the_optimum_after_a_fault(fault):
    result = solve(FOUR_BUS, *LOSS, "--simulate", "--areas", "bus", "--delay", 2, "--fault", fault)
    assert result["loss_mw"] == pytest.approx(0.020427e-6, rel=1e-4)


@pytest.mark.parametrize("path", [FOUR_BUS, pytest.param(LAB69, marks=exhaustive)])
def test_the_rest_go_on_without_a_silent_area(path):
    result = solve(path, *LOSS, "--simulate", "--areas", 3, "--fault", "cut:2:0", code=1)
    assert result["status"] == "degraded"


def test_a_loop_is_refused_by_name(tmp_path):
    closed = edited(FOUR_BUS, tmp_path, "New Line.back phases=1 bus1=3.3 bus2=0.3")
    for path in (closed, MESH12):
        error = run("solve", path, "--model", "sdp", code=2).stderr
        buses = re.search(r"buses (.*) make a loop", error)[1].split(" - ")
        ends = [{str(b["from"]), str(b["to"])} for b in run_json("flow", path)["branches"]]
        assert buses[0] == buses[-1]
        assert len(set(buses)) == len(buses) - 1 >= (3 if path == closed else 2)
        assert all({a, b} in ends for a, b in pairwise(buses))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", LAB69, "--model", "sdp", "--method", "admm"], "branchflow with sdp"),
        (["solve", LAB69, "--method", "branchflow"], "does not fit model ac"),
        (["run", ROOT / "examples/lab69/scenario.yaml", "--model", "sdp"], "not a scenario"),
    ],
)
def test_what_does_not_fit_is_refused(arguments, words):
    assert words in run(*arguments, code=2).stderr
