"""`tieline run`: each horizon's optimum, and a day that holds together."""

import csv
import functools
import math

import pytest

from fleets import Fleet, edit, until
from harness import LAB69, parse_json, run, run_json
from horizons import Day, check_day, optimum
from scenarios import LAB69_DAY, mesh_day, pair_day

models = pytest.mark.parametrize("model", ["dispatch", "dc", "ac"])
CENTRAL, AGENTS = 1e-5, 1e-4


def check_horizons(day, result, steps, within):
    for step in steps:
        expected = optimum(day, result["model"], result, step)
        assert result["steps"][step]["horizon_objective"] == pytest.approx(expected, rel=within)


def each(result, key, array=None):
    return [(step[array][0] if array else step)[key] for step in result["steps"]]


@functools.cache
def lab_day(*options):
    return run_json("run", LAB69_DAY, *options)


@models
def test_every_device_on_a_congested_mesh(tmp_path, model):
    path = mesh_day(tmp_path)
    day = Day(path)
    central = run_json("run", path, "--model", model, "--central")
    check_day(day, central, 1e-7)
    check_horizons(day, central, (0, 3, 7), CENTRAL)
    assert central["steps"][4]["shed_mw"] > 10
    assert any("load was shed" in warning for warning in central["warnings"])

    agents = run_json("run", path, "--model", model, "--simulate", "--loss", 0.1, "--verify")
    check_day(day, agents, 1e-4)
    check_horizons(day, agents, (0, 4), AGENTS)
    assert (agents["areas"], agents["verify"]["verdict"]) == (3, "confirmed")


def test_the_69_bus_day():
    day = Day(LAB69_DAY)
    central, agents = lab_day("--central"), lab_day("--simulate", "--loss", 0.1)
    kinds = [unit["kind"] for unit in central["steps"][0]["generators"]]
    assert (kinds.count("solar"), kinds.count("generator"), len(central["steps"])) == (11, 13, 96)
    assert (len(central["steps"][0]["storage"]), agents["areas"], agents["horizon"]) == (11, 8, 4)
    check_day(day, central, 1e-7)
    check_day(day, agents, 1e-4)
    check_horizons(day, central, (95,), CENTRAL)
    check_horizons(day, agents, (70,), AGENTS)
    assert agents["objective"] == pytest.approx(central["objective"], rel=0.005)
    assert agents["rounds"] <= 25

    cold = lab_day("--simulate", "--loss", 0.1, "--cold-start", "--steps", 32)
    assert sum(each(agents, "rounds")[:32]) < sum(each(cold, "rounds"))


@pytest.mark.exhaustive
@models
@pytest.mark.parametrize("backend", ["--central", "--transport=tcp"])
def test_the_69_bus_day_in_every_model(model, backend):
    day, is_central = Day(LAB69_DAY), backend == "--central"
    result = lab_day("--model", model, backend, *(() if is_central else ("--loss", 0.1)))
    check_day(day, result, 1e-7 if is_central else 1e-4)
    check_horizons(day, result, (0, 50, 74), CENTRAL if is_central else AGENTS)


def test_dispatch_in_solve_is_dc_on_a_feeder():
    result = run_json("solve", LAB69, "--model", "dispatch", "--simulate")
    assert result["objective"] == pytest.approx(152.0779, rel=AGENTS)  # PYPOWER's rundcopf


def test_a_store_buys_cheaply_and_pays_its_losses(tmp_path):
    body = """imports: [{row: 1, price: price}]
storage: [{bus: 2, capacity_mwh: 2, power_mw: 1, soc: 0, charge_efficiency: 0.9,
           discharge_efficiency: 0.8, wear_cost: 1}]"""
    result = run_json(
        "run", pair_day(tmp_path, "step,price\n0,10\n1,50\n2,40\n", body), "--central"
    )
    assert each(result, "p_mw", "storage") == pytest.approx([-1, 0.72], abs=1e-6)
    assert each(result, "soc", "storage") == pytest.approx([0.45, 0], abs=1e-6)
    assert result["objective"] == pytest.approx(2 * 10 + 1 + 0.28 * 50 + 0.72, abs=1e-5)


def test_a_full_store_cannot_burn_power_at_a_negative_price(tmp_path):
    body = """imports: [{row: 1, price: -20}]
storage: [{bus: 2, capacity_mwh: 2, power_mw: 1, soc: 1, charge_efficiency: 0.8}]"""
    result = run_json("run", pair_day(tmp_path, "step\n0\n1\n", body, horizon=1), "--central")
    assert each(result, "horizon_objective") == pytest.approx([-20, -20], abs=1e-5)
    assert each(result, "soc", "storage") == pytest.approx([1, 1], abs=1e-6)

    # With a later period to make room for, the plan does burn some, and says so.
    result = run_json("run", pair_day(tmp_path, "step\n0\n1\n", body), "--central")
    assert result["steps"][0]["storage"][0]["overlap_mw"] > 0.1
    assert "charged and discharged a battery at once" in result["warnings"][-1]
    assert max(each(result, "imbalance_local_mw")) < 1e-6


def test_a_step_without_a_solution_follows_the_last_plan(tmp_path):
    body = "loads: [{profile: load}]\nimports: [{row: 1, price: 10, limit_mw: 1}]\n"
    path = pair_day(tmp_path, "step,load\n0,0.5\n1,0.7\n2,3\n3,0.4\n", body, steps=4)
    for backend in ("--central", "--simulate"):
        result = run_json("run", path, backend, code=1)
        assert each(result, "status") == ["optimal", "infeasible", "infeasible", "optimal"]
        assert each(result, "source") == ["solved", "plan", "none", "solved"]
        assert each(result, "p_mw", "generators") == pytest.approx([0.5, 0.7, 0.7, 0.4], abs=1e-3)
        assert (result["status"], result["reason"][:7]) == ("infeasible", "step 1:")
    edit(path, "loads:", "shed_price: 500\nloads:")
    result = run_json("run", path, "--central")
    assert each(result, "shed_mw") == pytest.approx([0, 0, 2, 0], abs=1e-6)
    assert result["objective"] == pytest.approx(10 * 2.6 + 500 * 2, abs=1e-4)


def test_the_coupled_imbalance_is_what_the_buses_lack(tmp_path):
    body = "imports: [{row: 1, price: 10, cost: {c2: 3}}]\n"
    body += "generators: [{bus: 2, p_max_mw: 2, cost: {c1: 9, c2: 4}}]"
    result = run_json("run", pair_day(tmp_path, "step\n0\n1\n", body), "--simulate", "--tol", 0.05)
    for step in result["steps"]:
        apart = abs(sum(unit["p_mw"] for unit in step["generators"]) - 1)
        assert apart > 1e-6
        assert step["imbalance_coupled_mw"] == pytest.approx(math.sqrt(2) * apart, abs=1e-8)
        assert step["imbalance_local_mw"] < 1e-8


@pytest.mark.parametrize("fault", ["resume:2:60:90", "restart:2:60:90", "cut:3:60:30000"])
def test_a_fleet_gets_back_in_step_after_a_fault(tmp_path, fault):
    path = mesh_day(tmp_path, ("steps: 8", "steps: 8\nrepeat: true"))
    options = ("--model", "dc", "--simulate", "--steps", 16, "--fault", fault)
    result = run_json("run", path, *options, code=None)
    assert each(result, "step") == list(range(16))
    assert each(result, "status")[-4:] == ["optimal"] * 4
    if fault.startswith("resume"):
        check_day(Day(path), result, 1e-4)
    if fault.startswith("cut"):
        assert result["status"] == "degraded"
        assert "area" in result["reason"]


@pytest.mark.sanitize
def test_daemons_run_a_day_and_write_it_out(tmp_path):
    path, out = mesh_day(tmp_path), tmp_path / "out"
    summary = run("run", path, "--model", "dc", "--loss", 0.1, "--out", out, "--verify").stdout
    assert "3 tielined daemons" in summary
    assert "optimal: every step is optimal" in summary
    result = parse_json((out / "result.json").read_text())
    check_day(Day(path), result, 1e-4)
    with open(out / "storage.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["name"] == "storage-22"]
    assert [int(row["step"]) for row in rows] == list(range(8))
    assert [float(row["soc"]) for row in rows] == pytest.approx(each(result, "soc", "storage"))


@pytest.mark.sanitize
@pytest.mark.parametrize("holder", ["host", "coordinator"])
def test_a_split_fleet_runs_the_day(tmp_path, holder):
    path = mesh_day(tmp_path)
    fleet = Fleet(tmp_path / "fleet", "--model", "dc", "--data", holder, case=path)
    if holder == "host":
        own = fleet.path(3, "area.yaml").read_text()
        assert "solar-31" in own
        assert "storage" not in own
    try:
        fleet.start()
        assert "no agent has a job" in fleet.ask("collect", code=1)["reason"]
        result = fleet.solve()
        check_day(Day(path), result, 1e-4)
        check_horizons(Day(path), result, (3,), AGENTS)
        until(lambda: run_json("collect", fleet.file, "--stored", code=None)["status"] == "optimal")
        fleet.terminate(2)
        fleet.start(2)
        assert fleet.ask("collect")["steps"] == result["steps"]
        assert len(fleet.solve("--steps", 2)["steps"]) == 2
    finally:
        fleet.close()
