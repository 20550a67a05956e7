"""`tieline solve` on the project's own grids, against PYPOWER and hand arithmetic."""

import numpy as np
import pytest
from pypower.totcost import totcost

from checker import check_result, load_case, load_lab69
from grids import OVERLOAD, column, optimum, random_case, triangle, write_case
from harness import LAB69, MESH12, run_json

CENTRAL = ["--central"]
SIMULATED = ["--simulate", "--areas", "3"]
DAEMONS = ["--areas", "3"]
backends = pytest.mark.parametrize(
    "backend", [CENTRAL, SIMULATED, DAEMONS], ids=["central", "simulated", "daemons"]
)
models = pytest.mark.parametrize("model", ["dc", "ac"])


def compare(case, path, model, backend, objective="cost", line_limits=True):
    options = ["--model", model, "--objective", objective, *backend]
    result = run_json("solve", path, *options, *([] if line_limits else ["--ignore-line-limits"]))
    expected = optimum(case, model, objective, line_limits)
    exact = backend == CENTRAL
    assert result["objective"] == pytest.approx(expected["f"], rel=1e-6 if exact else 1e-4)
    prices = column(result, "buses", "lmp")
    assert prices == pytest.approx(expected["bus"][:, 13], rel=1e-3 if exact else 1e-2)
    # Across a tie, a voltage that is off by the tolerance is multiplied by the admittance.
    admittance = 1 / np.hypot(case["branch"][:, 2], case["branch"][:, 3]).min()
    check_result(case, result, model, 1e-6 if exact else 2e-4 * admittance, line_limits)
    return result


@pytest.mark.sanitize
@backends
def test_congestion_by_hand(backend, tmp_path):
    # Line 1-3 carries 2/3 of unit 1's output and 1/3 of unit 2's, so 40 MW allows 20 and 80.
    # One more MW at bus 3 takes 2 from unit 2 and 1 off unit 1: 2 * 30 - 10.
    result = run_json("solve", triangle(tmp_path), "--model", "dc", *backend)
    assert result["objective"] == pytest.approx(2600, rel=1e-4)
    assert column(result, "generators", "p_mw") == pytest.approx([20, 80], abs=0.05)
    assert column(result, "buses", "lmp") == pytest.approx([10, 30, 50], rel=1e-2)
    loadings = [branch["loading"] for branch in result["branches"]]
    assert loadings == [None, pytest.approx(1, abs=1e-3), None]


@backends
@models
@pytest.mark.parametrize("seed", range(4))
def test_random_grids(seed, model, backend, tmp_path):
    case = random_case(seed)
    compare(case, write_case(case, tmp_path / "grid.m"), model, backend)


@backends
@models
@pytest.mark.parametrize(("objective", "line_limits"), [("loss", True), ("cost", False)])
def test_objective_and_line_limits(objective, line_limits, model, backend, tmp_path):
    case = random_case(4)
    path = write_case(case, tmp_path / "grid.m")
    result = compare(case, path, model, backend, objective, line_limits)
    if not line_limits:
        assert column(result, "branches", "loading").max() > 1.01


@backends
@models
def test_a_dispatchable_load(model, backend, tmp_path):
    case = random_case(5)
    load = np.zeros(21)
    load[:10] = case["bus"][1, 0], -60, -15, 0, -15, 1, 100, 1, 0, -60
    case["gen"] = np.vstack([case["gen"], load])
    case["gencost"] = np.vstack([case["gencost"], [2, 0, 0, 3, 0.5, 60, 0]])
    unit = compare(case, write_case(case, tmp_path / "grid.m"), model, backend)["generators"][-1]
    assert -59 < unit["p_mw"] < -1
    if model == "ac":
        assert unit["q_mvar"] == pytest.approx(unit["p_mw"] / 4, abs=1e-4)


@backends
def test_cubic_costs(backend, tmp_path):
    case = random_case(6)
    case["gencost"] = np.insert(case["gencost"], 4, 5e-4, axis=1)
    case["gencost"][:, 3] = 4
    compare(case, write_case(case, tmp_path / "grid.m"), "ac", backend)


@pytest.mark.sanitize
@backends
@models
def test_piecewise_and_reactive_costs(model, backend):
    case = load_case(MESH12)
    result = run_json("solve", MESH12, "--model", model, "--verify", *backend)
    check_result(case, result, model, tolerance=1e-6 if backend == CENTRAL else 5e-3)
    rows = column(result, "generators", "row") - 1
    cost = totcost(case["gencost"][rows], column(result, "generators", "p_mw")).sum()
    if model == "ac":
        reactive = case["gencost"][len(case["gen"]) + rows]
        cost += totcost(reactive, column(result, "generators", "q_mvar")).sum()
    assert result["objective"] == pytest.approx(cost, rel=1e-6)


@pytest.mark.parametrize(
    "backend", [CENTRAL, [], ["--transport=tcp"]], ids=["central", "ipc", "tcp"]
)
@models
def test_the_example(model, backend):
    result = compare(load_lab69(), LAB69, model, backend)
    assert len(result["agents"]) == (0 if backend == CENTRAL else 8)


@pytest.mark.sanitize
@backends
@models
def test_too_much_load_is_infeasible(model, backend, tmp_path):
    result = run_json("solve", triangle(tmp_path, OVERLOAD), "--model", model, *backend, code=1)
    assert (result["status"], result["objective"]) == ("infeasible", None)
    assert result["reason"]


@models
def test_too_much_load_is_infeasible_in_any_order_of_messages(model, tmp_path):
    path = triangle(tmp_path, OVERLOAD)
    for seed in range(20):
        options = ("--simulate", "--areas", 3, "--jitter", 2, "--seed", seed, "--timeout", 3)
        assert run_json("solve", path, "--model", model, *options, code=1)["status"] == "infeasible"


@pytest.mark.sanitize
def test_verify_confirms_and_totals_add_up():
    result = run_json("solve", LAB69, "--verify")
    verify, agents = result["verify"], result["agents"]
    assert verify["verdict"] == "confirmed"
    gap = result["objective"] / verify["central"]["objective"] - 1
    assert verify["gap"] == pytest.approx(gap, abs=1e-12)
    assert verify["flow"]["converged"]
    assert abs(verify["flow"]["slack_deviation_mw"]) < 0.01
    assert result["rounds"] == pytest.approx(sum(agent["solves"] for agent in agents) / 8)
    assert result["messages"] == sum(agent["messages"] for agent in agents) > 0
    assert result["bytes"] == sum(agent["bytes"] for agent in agents) > 0


@pytest.mark.sanitize
def test_a_seed_replays_exactly():
    def simulate(seed):
        network = ["--loss", 0.2, "--delay", 5, "--jitter", 9, "--duplicate", 0.1, "--faults", 3]
        result = run_json("solve", LAB69, "--simulate", "--seed", seed, *network)
        del result["seconds"], result["seed"]
        return result

    assert simulate(7) == simulate(7) != simulate(8)


@pytest.mark.sanitize
def test_a_fault_that_never_ends_degrades_and_one_that_ends_does_not():
    result = run_json("solve", LAB69, "--simulate", "--fault", "cut:8:0", code=1)
    assert result["status"] == "degraded"
    assert "8" in result["reason"]
    faults = ["--fault", "cut:8:0:30000", "--fault=restart:2:1:50"]
    result = run_json("solve", LAB69, "--simulate", "--verify", *faults)
    assert result["simulated_seconds"] >= 30
    assert result["verify"]["verdict"] == "confirmed"


@pytest.mark.parametrize("backend", [["--simulate"], []], ids=["simulated", "daemons"])
def test_timeout(backend):
    result = run_json("solve", LAB69, *backend, "--loss", 1, "--timeout", 0.3, code=1)
    assert result["status"] == "timeout"
