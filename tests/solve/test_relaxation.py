"""Model soc, and --bound."""

import pytest

from checker import check_result, load_case, load_lab69
from grids import OVERLOAD, column, triangle, write_case
from harness import LAB69, LAB69_COST, MESH12, ROOT, case_path, reference_rows, run, run_json


def solve(path, *options, code=0):
    return run_json("solve", path, "--model", "soc", *options, code=code)


# Recomputed with a separate conic solver.
@pytest.mark.parametrize(
    ("name", "cost"),
    [("case6ww", 3124.28), ("case14", 8075.12), ("case30", 573.58), ("case69", 80.542)],
)
def test_checked_costs(name, cost):
    result = solve(case_path(f"matpower/{name}.m"), "--central")
    assert result["objective"] == pytest.approx(cost, rel=1e-5)
    assert result["relaxation"]["exact"] == (name == "case69")


@pytest.mark.parametrize(
    ("path", "buses", "gap"),
    [row for row in reference_rows("soc_gap_percent", 2000) if "__" not in row.id],
)
def test_the_bound_is_pglibs_published_gap(path, buses, gap):
    result = run_json("solve", path, "--central", "--bound")
    assert 100 * result["bound"]["gap"] == pytest.approx(gap, abs=0.05)


@pytest.mark.parametrize(
    "areas", [4, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in (2, 8))]
)
@pytest.mark.parametrize(("path", "buses", "cost"), reference_rows("ac_cost", 600))
def test_agents_agree_with_the_central_solve(path, buses, cost, areas):
    areas = min(areas, buses - 1)
    result = solve(path, "--simulate", "--areas", areas, "--verify", code=None)
    assert result["verify"]["verdict"] == "confirmed", result["reason"]


@pytest.mark.sanitize
@pytest.mark.parametrize("backend", [["--central"], [], ["--simulate", "--method", "admm"]])
def test_it_is_exact_on_a_feeder_and_gives_its_voltages(backend):
    result = solve(LAB69, *backend)
    assert result["relaxation"]["exact"]
    assert result["objective"] == pytest.approx(LAB69_COST, rel=1e-4)
    exact = run_json("solve", LAB69, "--central")
    assert column(result, "buses", "va") == pytest.approx(column(exact, "buses", "va"), abs=0.02)
    if backend == ["--central"]:
        check_result(load_lab69(), result, "ac", 1e-5)


@pytest.mark.sanitize
def test_it_is_only_a_bound_on_a_mesh():
    result = solve(MESH12, "--central")
    assert not result["relaxation"]["exact"]
    assert "lower bound" in result["reason"]
    assert {bus["va"] for bus in result["buses"]} == {None}
    bounded = run_json("solve", MESH12, "--simulate", "--bound")
    gap = 1 - result["objective"] / 11768.552  # PYPOWER's AC optimum
    assert gap > 0
    assert bounded["bound"]["gap"] == pytest.approx(gap, abs=1e-4)


def test_the_bound_proves_infeasibility(tmp_path):
    done = run("solve", triangle(tmp_path, OVERLOAD), "--central", "--bound", code=1)
    assert "proves that no AC solution exists" in done.stdout


def test_the_bound_needs_ac():
    assert "--model ac" in run("solve", MESH12, "--model", "dc", "--bound", code=2).stderr


def test_a_bound_that_cannot_be_had_says_why():
    bound = run_json("solve", ROOT / "examples/four-bus.dss", "--central", "--bound")["bound"]
    assert (bound["status"], bound["gap"]) == ("failed", None)
    assert "three-phase feeder" in bound["reason"]


def test_flows_of_hundreds_of_pu_give_the_same_bound(tmp_path):
    case = load_case(MESH12)
    case["baseMVA"] /= 200
    case["branch"][:, 2:5] *= [1 / 200, 1 / 200, 200]
    usual, large = (
        run_json("solve", path, "--model", "soc", "--central")["objective"]
        for path in (MESH12, write_case(case, tmp_path / "small-base.m"))
    )
    assert large == pytest.approx(usual, rel=1e-6)
