"""Every public case against MATPOWER's results."""

import pytest

from checker import check_result, load_case
from harness import case_path, reference_rows, run_json

CENTRAL_BUSES = 2869
AGENT_BUSES = 600


def cost_rows(max_buses):
    return [
        pytest.param(model, *row.values, marks=row.marks, id=f"{row.id}-{model}")
        for model in ("dc", "ac")
        for row in reference_rows(f"{model}_cost", max_buses)
    ]


def solve(path, model, cost, tolerance, *options):
    result = run_json("solve", path, "--model", model, *options, code=int(cost == "infeasible"))
    if cost == "infeasible":
        assert result["status"] == "infeasible", result["reason"]
        assert len(result["reason"].split()) > 3
    else:
        assert result["status"] == "optimal", result["reason"]
        assert result["objective"] == pytest.approx(cost, rel=tolerance)
        assert result["mismatch"] <= 1e-4
    return result


@pytest.mark.parametrize(("path", "buses", "load"), reference_rows("load_mw", CENTRAL_BUSES))
def test_check_gives_the_load(path, buses, load):
    result = run_json("check", path)
    assert result["buses"] == buses
    assert result["load_mw"] == pytest.approx(load, rel=1e-7)


@pytest.mark.parametrize(("path", "buses", "loss"), reference_rows("flow_loss_mw", CENTRAL_BUSES))
def test_flow_gives_the_loss(path, buses, loss):
    assert run_json("flow", path)["loss_mw"] == pytest.approx(loss, rel=1e-6)


@pytest.mark.parametrize(("path", "buses", "lowest"), reference_rows("flow_vmin", CENTRAL_BUSES))
def test_flow_gives_the_lowest_voltage(path, buses, lowest):
    voltages = [bus["vm"] for bus in run_json("flow", path)["buses"]]
    assert min(voltages) == pytest.approx(lowest, abs=1e-6)


@pytest.mark.parametrize(("model", "path", "buses", "cost"), cost_rows(CENTRAL_BUSES))
def test_central_cost(model, path, buses, cost):
    result = solve(path, model, cost, 1e-6, "--central")
    # The other folders have files with arithmetic, which the checker's reader does not evaluate.
    if cost != "infeasible" and path.parent.name == "pglib":
        check_result(load_case(path), result, model, tolerance=1e-5)


@pytest.mark.parametrize(
    ("model", "path", "cost", "areas"),
    [
        pytest.param(model, path, cost, areas, marks=row.marks, id=f"{row.id}-{areas}")
        for row in cost_rows(AGENT_BUSES)
        for model, path, buses, cost in [row.values]
        for areas in (2, 4, 8)
        if areas <= buses or path is None
    ],
)
def test_daemons_reach_the_cost(model, path, cost, areas):
    result = solve(path, model, cost, 1e-4, "--areas", areas, "--verify")
    assert result["areas"] == areas
    assert result["verify"]["verdict"] == "confirmed"


@pytest.mark.parametrize(("model", "cost"), [("dc", 76.042), ("ac", 80.5418339)])
def test_one_daemon_per_bus(model, cost):
    result = solve(case_path("matpower/case69.m"), model, cost, 1e-4, "--areas", "bus")
    assert len(result["agents"]) == 69
