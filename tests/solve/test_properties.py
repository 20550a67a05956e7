"""Changes to a case that must leave its optimum as it is."""

import copy

import numpy as np
import pytest

import checker
import grids
from harness import LAB69, LAB69_COST, run, run_json


def renumber(case, draw):
    fresh = draw.choice(10**6, len(case["bus"]), replace=False) + 1
    numbers = np.vectorize(dict(zip(case["bus"][:, 0], fresh, strict=True)).get)
    for table, columns in (("bus", [0]), ("gen", [0]), ("branch", [0, 1])):
        case[table][:, columns] = numbers(case[table][:, columns])


def reorder(case, draw):
    for tables in (["bus"], ["branch"], ["gen", "gencost"]):
        order = draw.permutation(len(case[tables[0]]))
        for table in tables:
            case[table] = case[table][order]


def rebase(case, draw):
    factor = draw.choice([0.01, 0.1, 10])
    case["baseMVA"] *= factor
    case["branch"][:, 2:5] *= [factor, factor, 1 / factor]


@pytest.mark.parametrize("model", ["ac", "dc"])
@pytest.mark.parametrize("seed", range(2))
def test_the_optimum_stays(seed, model, tmp_path):
    original = grids.random_case(seed)
    expected = grids.optimum(original, model)["f"]
    for changes in ([renumber], [reorder], [rebase], [renumber, reorder, rebase]):
        case = copy.deepcopy(original)
        for change in changes:
            change(case, np.random.default_rng(seed))
        path = grids.write_case(case, tmp_path / "changed.m")
        for backend, within in ((["--central"], 1e-6), (["--simulate", "--areas", 3], 1e-4)):
            result = run_json("solve", path, "--model", model, *backend)
            assert result["objective"] == pytest.approx(expected, rel=within), (changes, backend)


@pytest.mark.parametrize("shift_deg", [30, 150, -90])
def test_phase_shifts_in_a_radial_grid_change_only_angles(shift_deg, tmp_path):
    case = checker.load_lab69()
    case["branch"][[0, 27, 46], 8:10] = 1, shift_deg
    path = grids.write_case(case, tmp_path / "shifted.m")
    for backend, within in ((["--central"], 1e-6), (["--simulate"], 1e-4)):
        assert run_json("solve", path, *backend)["objective"] == pytest.approx(LAB69_COST, within)
    flow, plain = run_json("flow", path), run_json("flow", LAB69)
    assert grids.column(flow, "buses", "vm") == pytest.approx(grids.column(plain, "buses", "vm"))
    assert flow["buses"][1]["va"] == pytest.approx(plain["buses"][1]["va"] - shift_deg)


@pytest.mark.sanitize
@pytest.mark.parametrize("seed", range(4))
def test_writing_and_reading_changes_nothing_but_the_solution(seed, tmp_path):
    case = grids.random_case(seed)
    path = grids.write_case(case, tmp_path / "given.m")
    given_columns = {
        "bus": [*range(7), *range(9, 13)],
        "gen": [0, 3, 4, *range(6, 21)],
        "branch": [*range(13)],
        "gencost": [*range(7)],
    }
    for folder in (tmp_path / "once", tmp_path / "twice"):
        run("solve", path, "--central", "--out", folder)
        path = folder / "solved.m"
        written = checker.load_case(path)
        assert written["baseMVA"] == case["baseMVA"]
        for table, columns in given_columns.items():
            assert np.array_equal(written[table][:, columns], case[table][:, columns]), table
