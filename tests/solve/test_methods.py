"""What the published methods have in common: parameters, faults, traces and `compare`."""

import pytest

import grids
from fleets import MESH12, MESH12_AC, until
from grids import LOSSLESS_COST, QUADRATIC
from harness import read_trace, run, run_json

MODELS = {
    "alm": "ac",
    "dal": "dispatch",
    "dal-nesterov": "dispatch",
    "sharing": "dc",
    "scheduled": "soc",
}


def options_of(method, folder):
    """The triangle, with an agent for each bus, to be solved to the end."""
    case = grids.triangle(folder, *QUADRATIC)
    options = ["--model", MODELS[method], "--method", method, "--ignore-line-limits"]
    options += ["--param", "stop=optimal"] * (method != "sharing")
    options += ["--param", "tau=1"] * (method == "alm")
    return case, options


def solve(method, folder, *more, code=0):
    case, options = options_of(method, folder)
    return run_json("solve", case, "--areas", "bus", *options, "--verify", *more, code=code)


@pytest.mark.sanitize
@pytest.mark.parametrize("method", MODELS)
def test_loss_and_reordering_change_no_number(method, tmp_path):
    calm = solve(method, tmp_path, "--simulate")
    assert calm["verify"]["verdict"] == "confirmed"
    if MODELS[method] in ("dc", "dispatch"):
        assert calm["objective"] == pytest.approx(LOSSLESS_COST, rel=1e-4)
    rough = solve(method, tmp_path, "--simulate", "--loss", 0.3, "--jitter", 3, "--duplicate", 0.2)
    assert rough["objective"] == pytest.approx(calm["objective"], rel=1e-5)
    assert rough["paper"]["iterations"] == pytest.approx(calm["paper"]["iterations"], rel=0.05)


@pytest.mark.parametrize("method", MODELS)
def test_real_daemons_that_lose_messages(method, tmp_path):
    result = solve(method, tmp_path, "--loss", 0.1)
    assert (result["mode"], result["verify"]["verdict"]) == ("daemons", "confirmed")


@pytest.mark.parametrize("method", MODELS)
@pytest.mark.parametrize("seed", range(1, 9))
def test_faults_that_end_leave_the_optimum(method, seed, tmp_path):
    faults = ("--faults", 3, "--seed", seed, "--loss", 0.1, "--peer-timeout", 0.2)
    assert solve(method, tmp_path, "--simulate", *faults)["verify"]["verdict"] == "confirmed"


@pytest.mark.sanitize
@pytest.mark.parametrize("method", MODELS)
def test_restarts_in_mid_solve(method, tmp_path):
    faults = ("--fault", "restart:1:6:9", "--fault", "resume:3:30:35")
    assert solve(method, tmp_path, "--simulate", *faults)["verify"]["verdict"] == "confirmed"


@pytest.mark.parametrize("method", MODELS)
def test_a_silent_area_is_named_and_its_ties_are_held(method, tmp_path):
    result = solve(method, tmp_path, "--simulate", "--fault", "restart:2:0", code=1)
    assert (result["status"], "area 2" in result["reason"]) == ("degraded", True)
    assert result["generators"][0]["p_mw"] == pytest.approx(100, abs=1.5)


def test_a_fleet_keeps_its_parameters_and_survives_a_kill(make_fleet):
    fleet = make_fleet("--method", "alm", "--param", "threshold=1e-3").start()
    first = fleet.solve("--param", "xi=2", code=1)
    assert first["status"] == "approximate"
    assert first["paper"]["parameters"] == "threshold=1e-3 xi=2"
    fleet.kill(2)
    fleet.start(2)
    until(lambda: all(agent["status"] == "approximate" for agent in fleet.agents().values()))
    again = fleet.ask("collect", code=1)
    assert again["objective"] == pytest.approx(first["objective"], rel=0.01)
    assert fleet.solve("--method", "curvature")["objective"] == MESH12_AC


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("alm --model dc", "alm does not fit model dc; these fit: curvature with any model"),
        ("scheduled", "sharing with dc, scheduled with soc"),
        ("curvature --param rho=1", "curvature has no parameter 'rho'; it has none"),
        ("alm --param rh=1", "no parameter 'rh'; it has rho, zeta"),
        ("alm --param rho", "NAME=VALUE with no spaces, not 'rho'"),
        ("alm --param =1", "NAME=VALUE"),
        ("alm --param rho=nan", "rho takes a number from"),
        ("alm --param tau=1x", "tau takes a number from 1 to 10, not '1x'"),
        ("alm --param stop=pap", "stop takes paper|optimal, not 'pap'"),
        ("alm --param rho=" + "1" * 5000, "longer than 4095 characters"),
        ("dal --model dispatch --param turns=1,,2", "takes groups of areas"),
        ("dal --model dispatch --param awake-areas=1:0", "each X from 0.01 to 1"),
        ("dal --model dispatch --param turns=1+9", "names area 9, which does not exist"),
        ("dal-nesterov --model dispatch --param awake=0.5", "no parameter 'awake'"),
        ("sharing --model dc", "add --ignore-line-limits"),
        ("sharing --model dc --ignore-line-limits --param failing=77:0.1", "names bus 77"),
    ],
    ids=lambda text: text[:40],
)
def test_what_does_not_fit_is_refused(options, message):
    assert message in run("solve", MESH12, "--method", *options.split(), code=2).stderr


@pytest.mark.sanitize
@pytest.mark.parametrize("backend", [("--simulate",), ()])
@pytest.mark.parametrize(("method", "code"), [("curvature", 0), ("alm", 1)])
def test_a_trace_has_every_round(method, code, backend, tmp_path):
    path = tmp_path / "trace.csv"
    result = run_json("solve", MESH12, "--method", method, *backend, "--trace", path, code=code)
    rows = read_trace(path)
    rounds = max(agent["solves"] for agent in result["agents"])
    assert [int(row["round"]) for row in rows] == list(range(1, rounds + 1))
    assert float(rows[-1]["objective"]) == pytest.approx(result["objective"])
    assert float(rows[-1]["mismatch"]) == pytest.approx(result["mismatch"])
    assert max(float(row["mismatch"]) for row in rows) > 100 * result["mismatch"]
    if method == "alm":
        passes = [float(row["paper_test"]) <= 1e-4 for row in rows]
        assert passes.index(True) + 1 == rounds == result["paper"]["iterations_to_test"]


def test_a_trace_is_checked_before_the_solve(tmp_path):
    case = grids.triangle(tmp_path)
    assert "would replace an input" in run("solve", case, "--trace", case, code=2).stderr
    for path in (tmp_path, tmp_path / "none/trace.csv"):
        assert "cannot write the trace" in run("solve", case, "--trace", path, code=2).stderr
    run("solve", case, "--central", "--trace", tmp_path / "trace.csv")
    assert len(read_trace(tmp_path / "trace.csv")) == 1


@pytest.mark.sanitize
def test_compare_runs_every_method_that_fits(tmp_path):
    case = grids.triangle(tmp_path, *QUADRATIC)
    options = (case, "--model", "dc", "--areas", "bus", "--simulate", "--ignore-line-limits")
    result = run_json("compare", *options, "--param", "sharing:rho=0.3")
    assert result["central"]["objective"] == pytest.approx(LOSSLESS_COST)
    assert [row["method"] for row in result["methods"]] == ["curvature", "admm", "sharing"]
    for row in result["methods"]:
        own = ("--param", "rho=0.3") * (row["method"] == "sharing")
        alone = run_json("solve", *options, "--method", row["method"], *own)
        assert all(row[key] == alone[key] for key in ("status", "rounds", "messages", "objective"))
        assert row["cost_error"] == pytest.approx(row["objective"] / LOSSLESS_COST - 1, abs=1e-7)
    assert "sharing       refused: " in run("compare", *options[:-1]).stdout
    assert "METHOD:NAME=VALUE" in run("compare", *options, "--param", "rho=1", code=2).stderr
    assert "timeout" in run("compare", *options, "--timeout", 0.001, code=1).stdout
