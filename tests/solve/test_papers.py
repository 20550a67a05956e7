"""Each published method against its paper: its own iterates, and the paper's cases."""

import numpy as np
import pytest

import grids
import papers
from checker import check_result, load_case
from grids import LOSSLESS_COST, QUADRATIC
from harness import LAB69, case_path, read_trace, run, run_json

exhaustive = pytest.mark.exhaustive
SHARING = ("--model", "dc", "--method", "sharing", "--ignore-line-limits", "--simulate")
SCHEDULED = ("--model", "soc", "--method", "scheduled", "--areas", "bus", "--simulate")
LEAST_LOSS = ("--objective", "loss", "--ignore-line-limits", "--areas", "generator", "--simulate")


def parameters(*words):
    return [item for word in words for item in ("--param", word)]


def traced(folder, case, *options, code=0):
    run("solve", case, *options, "--trace", folder / "trace.csv", code=code)
    return read_trace(folder / "trace.csv")


def sharing_costs(edges, count, rho):
    """The cost after each pass of Abboud et al.'s (10) to (12) on the triangle, in MW."""
    laplacian = np.zeros((count, count))
    for ends in edges:
        laplacian[np.ix_(ends, ends)] += [[1, -1], [-1, 1]]
    most, c2, c1, demand = np.zeros((4, count))
    most[:2], c2[:2], c1[:2], demand[2] = 200, (0.1, 0.2), (10, 12), 100
    degree = 1 + np.count_nonzero(laplacian, axis=1)
    x, y, z, r1, r2, pi1, pi2 = np.zeros((7, count))
    while True:
        x = np.clip((rho * (x - r1 / 2) - pi1 - c1) / (2 * c2 + rho), 0, most)
        y = y + (pi1 + pi2) / (2 * rho) + r1 / 4 + r2 / (2 * degree)
        z = z - laplacian @ (pi2 / rho + r2 / degree) / (laplacian**2).sum(axis=0)
        r1, r2 = x - y - demand, laplacian @ z - y
        pi1, pi2 = pi1 + rho * r1 / 2, pi2 + rho * r2 / degree
        yield c2 @ x**2 + c1 @ x


@pytest.mark.parametrize(
    ("areas", "edges"),
    [
        (["1-3", "3"], [(0, 1), (0, 2), (1, 2)]),
        (["1", "2", "3"], [(0, 3), (3, 1), (0, 4), (4, 2), (1, 5), (5, 2)]),
    ],
    ids=["overlapping", "dummy-nodes"],
)
def test_sharing_makes_the_papers_iterates(areas, edges, tmp_path):
    path = papers.write_areas(areas, tmp_path / "areas.csv")
    if len(areas) == 2:
        path.write_text("3,2\n1,1\n2,1\n3,1\n")
    case = grids.triangle(tmp_path, *QUADRATIC)
    rows = traced(tmp_path, case, *SHARING, "--areas", path, "--param", "rho=1")
    assert len(rows) > 50
    for row, cost in zip(rows, sharing_costs(edges, np.max(edges) + 1, 1), strict=False):
        assert float(row["objective"]) == pytest.approx(cost, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize(
    ("table", "setting"),
    [
        pytest.param(table, setting, marks=[] if (number + kind) % 3 == 0 else exhaustive)
        for kind, table in enumerate(["TABLE_II", "TABLE_III"])
        for number, setting in enumerate(
            ["awake=1", "turns=1,2,3", papers.FAILING, "turns=1+3,2", "awake-areas=2:0.5"]
        )
    ],
)
def test_sharing_in_the_papers_settings(table, setting, tmp_path):
    areas = papers.write_areas(getattr(papers, table), tmp_path / "areas.csv")
    case = papers.sharing_case(tmp_path)
    result = run_json("solve", case, *SHARING, "--areas", areas, "--param", setting, "--verify")
    print(result["objective"], result["paper"])
    assert result["objective"] == pytest.approx(4135.3051, rel=1e-4)
    assert grids.column(result, "buses", "lmp") == pytest.approx(20.9044, rel=2e-3)
    best = np.array([12.222, 30, 80, 35, 20, 50, 20, 18.089, 18.089])
    assert grids.column(result, "generators", "p_mw") == pytest.approx(best, abs=0.2)
    assert result["paper"]["nmsd"] < 1e-5
    assert abs(result["paper"]["power_deficiency_mw"]) < 1e-3


@exhaustive
def test_sharing_on_118_buses(tmp_path):
    areas = papers.write_areas(papers.TABLE_IV, tmp_path / "areas.csv")
    result = run_json("solve", case_path("matpower/case118.m"), *SHARING, "--areas", areas)
    print(result["objective"], result["paper"])
    assert result["objective"] == pytest.approx(125947.88, rel=1e-4)


def test_sharing_with_shifters_shunts_and_a_turned_reference(tmp_path):
    case = grids.random_case(3)
    path = grids.write_case(case, tmp_path / "random.m")
    result = run_json("solve", path, *SHARING, "--areas", 3, "--param", "awake=0.8")
    best = grids.optimum(case, "dc", line_limits=False)
    assert result["objective"] == pytest.approx(best["f"], rel=1e-4)
    assert grids.column(result, "buses", "va") == pytest.approx(best["bus"][:, 8], abs=0.02)
    check_result(case, result, "dc", tolerance=1e-4, line_limits=False)


def test_sleep_and_failure_slow_sharing_down(tmp_path):
    case = grids.triangle(tmp_path, *QUADRATIC)

    def iterations(setting):
        result = run_json("solve", case, *SHARING, "--areas", "bus", "--param", setting)
        assert result["objective"] == pytest.approx(LOSSLESS_COST, rel=1e-4)
        return result["paper"]["iterations"]

    awake = iterations("awake=1")
    for setting in ("awake=0.1", "awake-areas=1-3:0.1", "turns=1:9,2+3", "failing=1-3:0.9"):
        assert iterations(setting) > 2 * awake


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("40 0 0 0 0 1 -360 360", "40 0 0 0 0 1 -2 2"), "branch 1-3 is at 3.2"),
        (("2 2 0 0 0 0 2 1 0", "2 3 0 0 0 0 2 1 0"), "reference bus 2 is"),
    ],
)
def test_sharing_claims_no_optimum_that_breaks_what_it_cannot_see(edit, message, tmp_path):
    case = grids.triangle(tmp_path, *QUADRATIC, edit)
    result = run_json("solve", case, *SHARING, "--areas", "bus", code=1)
    assert (result["status"], message in result["reason"]) == ("approximate", True)


@pytest.mark.parametrize(
    ("rows", "method", "message"),
    [
        ("1,a\n2,b\n3,b\n3,a\n", "admm", ":4: bus 3 is listed twice, first on line 3; only method"),
        ("1,a\n2,b\n3,b\n3,b\n", "sharing", ":4: bus 3 is listed twice"),
        ("1,a\n2,b\n3,b\n3,c\n", "sharing", ":4: this area holds no bus"),
    ],
)
def test_overlaps_that_make_no_sense(rows, method, message, tmp_path):
    (tmp_path / "areas.csv").write_text(rows)
    options = (*SHARING, "--method", method, "--areas", tmp_path / "areas.csv")
    assert message in run("solve", grids.triangle(tmp_path), *options, code=2).stderr


TABLE_1 = pytest.mark.parametrize(
    ("name", "optimum", "iterations"),
    [
        ("case30", 190.8035, 110),
        ("case57", 1262.1022, 144),
        pytest.param("case118", 4251.2321, 186, marks=exhaustive),
        pytest.param("case300", 23737.7209, 216, marks=exhaustive),
    ],
)


@TABLE_1
def test_alm_beside_table_1(name, optimum, iterations):
    path = case_path(f"matpower/{name}.m")
    result = run_json("solve", path, *LEAST_LOSS, "--method", "alm", code=1)
    print(result["objective"] / optimum - 1, result["paper"])
    assert (result["status"], result["paper"]["primal_gap"] <= 1e-4) == ("approximate", True)
    assert result["objective"] == pytest.approx(optimum, rel=3e-3)
    assert result["rounds"] == result["paper"]["iterations"] <= 1.5 * iterations
    case = load_case(path)
    reference = np.flatnonzero(case["bus"][:, 1] == 3)[0]
    assert result["buses"][reference]["va"] == pytest.approx(case["bus"][reference, 8])


@TABLE_1
def test_curvature_on_the_splits_of_table_1(name, optimum, iterations):
    best = run_json("solve", case_path(f"matpower/{name}.m"), *LEAST_LOSS)
    print(best["objective"] / optimum - 1, best["rounds"])
    assert best["objective"] == pytest.approx(optimum, rel=1e-4)


def dal_residuals(has_momentum, penalty, eta=0.2):
    """Algorithms 2 and 4 for two nodes that import v, in kW: the triangle's bus 1 and the rest."""
    c2, c1, demand = np.array([[0.1e-6, 0.2e-6], [10e-3, 12e-3], [0, 100e3]])
    v, lam, earlier = np.zeros((3, 2))
    theta = 1
    while True:
        last, theta = theta, (1 + np.sqrt(4 * theta**2 + 1)) / 2
        hat = lam + has_momentum * (last - 1) / theta * (lam - earlier)
        best = (2 * c2 * demand + c1 - 2 * penalty * (hat + v[::-1])) / (2 * c2 + 2 * penalty)
        v = v + eta * (np.clip(best, demand - 200e3, demand) - v)
        earlier, lam = lam, hat + eta * v.sum()
        yield abs(v.sum()) * np.sqrt(2)


@pytest.mark.parametrize("method", ["dal", "dal-nesterov"])
def test_dal_makes_the_papers_iterates(method, tmp_path):
    case = grids.triangle(tmp_path, *QUADRATIC, ("40 0 0 0 0 1", "40 0 0 0 0 0"))
    options = ("--model", "dispatch", "--method", method, "--areas", "case", "--simulate")
    options += (*parameters("link-up=1", "penalty=1e-7"), "--tol", 1e-8, "--timeout", 0.1)
    options += ("--param", "most-momentum=1") * (method != "dal")
    rows = traced(tmp_path, case, *options, code=1)
    assert len(rows) > 20
    for row, residual in zip(rows[:40], dal_residuals(method != "dal", 1e-7), strict=False):
        assert float(row["paper_test"]) == pytest.approx(residual, rel=1e-3, abs=1)


def test_an_agent_that_sleeps_does_not_solve(tmp_path):
    options = ("--model", "dispatch", "--method", "dal", "--areas", "bus", "--simulate")
    options += ("--ignore-line-limits", *parameters("awake-areas=2:0.5", "stop=optimal"))
    result = run_json("solve", grids.triangle(tmp_path, *QUADRATIC), *options)
    assert result["objective"] == pytest.approx(LOSSLESS_COST, rel=1e-4)
    shares = grids.column(result, "agents", "solves") / result["paper"]["iterations"]
    assert shares == pytest.approx([1, 0.5, 1], abs=0.1)


@pytest.mark.parametrize("steps", [4, pytest.param(96, marks=exhaustive)])
def test_the_69_bus_day(steps):
    def day(*options):
        scenario = LAB69.with_name("scenario.yaml")
        result = run_json("run", scenario, "--steps", steps, *options, code=None)
        print(options, result["status"], result["objective"], result["rounds"])
        assert {step["status"] for step in result["steps"]} <= {"optimal", "approximate"}
        return result

    lossy = ("--simulate", "--loss", 0.1, "--method")
    central = day("--central")
    days = {method: day(*lossy, method) for method in ("curvature", "dal", "dal-nesterov")}
    for result in days.values():
        assert result["objective"] == pytest.approx(central["objective"], rel=5e-3)
    for step in days["dal"]["steps"]:
        assert 0 < step["imbalance_coupled_mw"] <= 1e-3
        assert 0 < step["imbalance_local_mw"] < 0.02
    rounds = {method: result["rounds"] for method, result in days.items()}
    assert rounds["dal-nesterov"] < 0.8 * rounds["dal"]
    if steps == 96:
        assert rounds["curvature"] <= min(25, rounds["dal-nesterov"] / 10)
    else:
        assert rounds["dal"] < day(*lossy, "dal", "--cold-start")["rounds"]


@pytest.mark.parametrize("loss", [0, 0.1])
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("case6ww", 3124.28),
        pytest.param("case14", 8075.12, marks=exhaustive),
        pytest.param("case30", 573.58, marks=exhaustive),
        pytest.param("case57", None, marks=exhaustive),
    ],
)
def test_scheduled_reaches_the_relaxations_optimum(name, optimum, loss):
    path = case_path(f"matpower/{name}.m")
    result = run_json("solve", path, *SCHEDULED, "--loss", loss, "--verify")
    print(result["verify"]["gap"], result["simulated_seconds"], result["paper"])
    assert result["verify"]["verdict"] == "confirmed"
    assert optimum is None or result["objective"] == pytest.approx(optimum, rel=1e-4)
    assert 1 <= result["paper"]["diameter"] <= 3
    assert result["paper"]["iterations_to_test"] < result["paper"]["iterations"]


@pytest.mark.parametrize(
    ("name", "rho"),
    [
        ("case6ww", 700),
        ("case14", 700),
        pytest.param("case30", 700, marks=exhaustive),
        pytest.param("case57", 1000, marks=exhaustive),
    ],
)
def test_weighted_penalties_beat_uniform_ones(name, rho):
    def iterations(weights):
        options = parameters("stop=paper", f"rho={rho}", f"weights={weights}")
        result = run_json("solve", case_path(f"matpower/{name}.m"), *SCHEDULED, *options, code=1)
        print(weights, result["objective"], result["paper"])
        assert (result["status"], result["paper"]["gamma"] <= 1e-4) == ("approximate", True)
        return result["paper"]["iterations"]

    assert iterations("admittance") < iterations("uniform")


def test_a_limit_on_voltage_differences_binds(tmp_path):
    def widest(result):
        v = {bus["id"]: bus["vm"] * np.exp(1j * np.radians(bus["va"])) for bus in result["buses"]}
        return max(abs(v[line["from"]] - v[line["to"]]) for line in result["branches"])

    line = [("1 2 0.01 0.1 0 0 0 0 0 0 1", "1 2 0.01 0.1 0 0 0 0 0 0 0")]
    options = (grids.triangle(tmp_path, *QUADRATIC, *line), *SCHEDULED, "--ignore-line-limits")
    free = run_json("solve", *options)
    bound = run_json("solve", *options, "--param", "max-voltage-difference=0.055", "--verify")
    assert widest(free) > 0.06
    assert widest(bound) == pytest.approx(0.055, abs=1e-4)
    assert bound["objective"] > free["objective"]
