"""The agents in the simulator: how many rounds they take, and what faults do to them."""

import random
import statistics

import pytest

from grids import column, optimum, random_case, triangle, write_case
from harness import LAB69, LAB69_COST, MESH12, case_path, run_json

# PYPOWER's optima, as the examples' READMEs give them.
EXAMPLES = [
    (MESH12, "dc", 11609.179),
    (MESH12, "ac", 11768.552),
    (LAB69, "dc", 152.077898),
    (LAB69, "ac", LAB69_COST),
]


def simulate(path, *options, code=0):
    return run_json("solve", path, "--simulate", *options, code=code)


def expect_optimum(result, cost):
    assert result["status"] == "optimal", result["reason"]
    assert result["objective"] == pytest.approx(cost, rel=1e-4)
    assert result["mismatch"] <= 1e-4


# The fewest iterations that PowerModelsADA publishes, at a tolerance of 1e-2 with a tuned penalty.
@pytest.mark.parametrize(
    ("name", "areas", "limit"),
    [
        ("pglib/pglib_opf_case24_ieee_rts.m", "case", 66),
        ("pglib/pglib_opf_case39_epri.m", "case", 86),
        ("pglib/pglib_opf_case73_ieee_rts.m", "case", 58),
        ("pglib/pglib_opf_case179_goc.m", "case", 66),
        ("pglib/pglib_opf_case300_ieee.m", "zone", 44),
        ("pglib/pglib_opf_case588_sdet.m", "case", 871),
        ("matpower/case69.m", "8", 30),
    ],
)
def test_rounds(name, areas, limit):
    results = [simulate(case_path(name), "--areas", areas, "--seed", seed) for seed in range(1, 6)]
    assert statistics.median(result["rounds"] for result in results) < limit


@pytest.mark.parametrize(("path", "model", "cost"), EXAMPLES)
def test_admm_reaches_the_optimum_under_loss_but_takes_longer(path, model, cost):
    options = ["--model", model, "--loss", 0.2, "--jitter", 2]
    admm = simulate(path, *options, "--method", "admm")
    expect_optimum(admm, cost)
    assert simulate(path, *options)["rounds"] < admm["rounds"]


def test_a_ring_with_linear_costs_stops_swinging():
    path = case_path("pglib/pglib_opf_case39_epri.m")
    result = simulate(path, "--model", "dc", "--areas", 8)
    expect_optimum(result, 136816.156)
    assert result["rounds"] < 200


def test_a_tighter_tolerance_is_met():
    result = simulate(MESH12, "--tol", 1e-7)
    assert result["mismatch"] <= 1e-7
    assert result["objective"] == pytest.approx(11768.5518, rel=1e-7)


def test_an_area_that_was_never_heard_is_held_at_zero(tmp_path):
    # Without bus 1, unit 2 serves the 100 MW alone at 30 a MWh.
    result = simulate(triangle(tmp_path), "--model", "dc", "--fault", "restart:1:0", code=1)
    assert result["status"] == "degraded"
    assert "area 1" in result["reason"]
    assert result["objective"] == pytest.approx(3000, rel=1e-4)


def test_an_area_that_cannot_keep_a_held_flow_says_so(tmp_path):
    path = triangle(tmp_path, ("2 50 0 80 -80 1 100 1 200", "2 50 0 80 -80 1 100 1 90"))
    result = simulate(path, "--model", "dc", "--fault", "restart:1:0", code=1)
    assert result["status"] == "degraded"
    assert "area 2 cannot keep tie" in result["reason"]


def run_schedule(seed, folder):
    """A grid, a network and up to six faults that all end, drawn by the seed."""
    draw = random.Random(seed)
    if seed % 2:
        path, model, cost = draw.choice(EXAMPLES)
        areas = draw.choice(["case", 2, 5])
    else:
        case, model = random_case(seed // 100), draw.choice(["dc", "ac"])
        path, areas = folder / "random.m", draw.choice([2, 3, 4])
        write_case(case, path)
        cost = optimum(case, model)["f"]
    options = {
        "model": model,
        "areas": areas,
        "seed": seed,
        "faults": draw.randint(1, 6),
        "loss": draw.choice([0, 0.1, 0.4]),
        "duplicate": draw.choice([0, 0.2]),
        "delay": draw.choice([0, 1, 20]),
        "jitter": draw.choice([0, 2, 30]),
        "peer-timeout": draw.choice([2, 10]),
        "timeout": 3000,
    }
    words = [f"--{name}={value}" for name, value in options.items()]
    result = simulate(path, *words)
    expect_optimum(result, cost)
    return path, words, result


def schedules(first):
    marks = (
        [pytest.mark.sanitize] if first == 0 else [] if first < 100 else [pytest.mark.exhaustive]
    )
    return pytest.param(range(first, first + 20), marks=marks, id=str(first))


@pytest.mark.parametrize("seeds", [schedules(first) for first in range(0, 1000, 20)])
def test_fault_schedules_end_at_the_optimum_and_replay(seeds, tmp_path):
    for seed in seeds:
        path, words, result = run_schedule(seed, tmp_path)
    assert {**simulate(path, *words), "seconds": 0} == {**result, "seconds": 0}


@pytest.mark.parametrize("model", ["dc", "ac"])
@pytest.mark.parametrize("references", [1, 2])
def test_reference_buses_end_at_their_own_angles(references, model, tmp_path):
    case = random_case(1)
    free = optimum(case, model)["bus"]
    if references == 2:
        case["bus"][-1, [1, 8]] = 3, free[-1, 8] - 0.1
    expected = optimum(case, model)
    result = simulate(write_case(case, tmp_path / "case.m"), "--model", model, "--areas", "bus")
    expect_optimum(result, expected["f"])
    angles = column(result, "buses", "va")
    fixed = case["bus"][:, 1] == 3
    assert angles[fixed] == pytest.approx(case["bus"][fixed, 8], abs=1e-6)
    assert angles == pytest.approx(expected["bus"][:, 8], abs=0.05)


def test_a_ring_of_free_flows_does_not_hide_a_shortage():
    """The cheap generator falls short, and areas without costs pass that round their ring."""
    options = (case_path("pglib/pglib_opf_case30_ieee.m"), "--model", "dispatch", "--verify")
    result = run_json("solve", *options, "--simulate", "--areas", 6, "--timeout", 2)
    assert result["verify"]["verdict"] == "confirmed"
