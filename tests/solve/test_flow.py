"""`tieline flow` against PYPOWER and hand arithmetic."""

import math

import pytest

from checker import check_physics, load_case, load_lab69
from grids import OVERLOAD, column, power_flow, random_case, triangle, write_case
from harness import LAB69, MESH12, run, run_json

pytestmark = pytest.mark.sanitize


def compare(case, path):
    result, expected = run_json("flow", path), power_flow(case)
    assert (result["status"], result["converged"]) == ("solved", True)
    assert column(result, "buses", "vm") == pytest.approx(expected["bus"][:, 7], abs=1e-7)
    assert column(result, "buses", "va") == pytest.approx(expected["bus"][:, 8], abs=1e-6)
    units = expected["gen"][column(result, "generators", "row") - 1]
    assert column(result, "generators", "p_mw") == pytest.approx(units[:, 1], abs=1e-5)
    assert column(result, "generators", "q_mvar") == pytest.approx(units[:, 2], abs=1e-5)
    check_physics(case, result, "ac", 1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_random_grids(seed, tmp_path):
    case = random_case(seed)
    compare(case, write_case(case, tmp_path / "grid.m"))


def test_the_examples():
    compare(load_case(MESH12), MESH12)
    compare(load_lab69(), LAB69)


def test_a_pv_bus_whose_generator_is_out_floats(tmp_path):
    path = triangle(tmp_path, ("2 50 0 80 -80 1 100 1", "2 50 0 80 -80 1.05 100 0"))
    compare(load_case(path), path)


def test_a_reference_without_a_generator_hands_over(tmp_path):
    path = triangle(tmp_path, ("1 50 0 80 -80 1 100 1", "1 50 0 80 -80 1 100 0"))
    result = run_json("flow", path)
    check_physics(load_case(path), result, "ac", 1e-8)
    assert result["generators"][0]["p_mw"] == pytest.approx(100 + result["loss_mw"])


def test_each_island_has_its_own_slack(tmp_path):
    path = triangle(
        tmp_path,
        ("1 3 0 0 0 0 1 1 0", "1 3 7 0 0 0 1 1 0"),
        ("2 2 0 0 0 0 2 1 0", "2 3 0 0 0 0 2 1 15"),
        ("3 1 100 20", "3 1 100 0"),
        ("1 2 0.01 0.1 0 0 0 0 0 0 1", "1 2 0.01 0.1 0 0 0 0 0 0 0"),
        ("40 0 0 0 0 1", "40 0 0 0 0 0"),
        ("2 3 0.01 0.1", "2 3 0 0.1"),
    )
    result = run_json("flow", path)
    assert column(result, "generators", "p_mw") == pytest.approx([7, 100])
    # Over a pure reactance to a load of unit power factor, V = cos d and P x = sin(2 d) / 2.
    angle = math.asin(0.2) / 2
    assert result["buses"][2]["vm"] == pytest.approx(math.cos(angle))
    assert result["buses"][2]["va"] == pytest.approx(15 - math.degrees(angle))


def test_units_with_infinite_limits_share_reactive_power(tmp_path):
    single = run_json("flow", triangle(tmp_path))["generators"][1]["q_mvar"]
    path = triangle(
        tmp_path,
        ("  2 50 0 80 -80 1 100 1 200 0;\n", "  2 25 0 Inf -Inf 1 100 1 200 0;\n" * 2),
        ("  2 0 0 3 0 30 0;\n", "  2 0 0 3 0 30 0;\n" * 2),
    )
    shares = column(run_json("flow", path), "generators", "q_mvar")[1:]
    assert shares == pytest.approx([single / 2] * 2)


def test_a_hopeless_start_falls_back_to_flat(tmp_path):
    expected = run_json("flow", triangle(tmp_path))
    result = run_json("flow", triangle(tmp_path, ("100 20 0 0 2 1 0", "100 20 0 0 2 1e9 0")))
    assert result["loss_mw"] == pytest.approx(expected["loss_mw"])


def test_no_solution_is_a_failure(tmp_path):
    path = triangle(tmp_path, OVERLOAD)
    result = run_json("flow", path, code=1)
    assert (result["status"], result["converged"]) == ("failed", False)
    assert (result["loss_mw"], result["buses"]) == (None, [])
    assert "did not converge" in run("flow", path, code=1).stdout
