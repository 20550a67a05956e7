"""Binary MAT-files, in the layouts that pandapower, MATPOWER and PYPOWER save."""

import numpy as np
import pytest
from scipy import io, sparse

import grids
from harness import run, run_json

pytestmark = pytest.mark.sanitize
TABLES = ("bus", "gen", "branch", "gencost")


def widen(table, columns):
    return np.pad(table, ((0, 0), (0, columns - table.shape[1])))


def as_pandapower(case):
    """Its tables have further columns, and empty tables and working data stand beside them."""
    tables = {"bus": widen(case["bus"], 18), "gen": widen(case["gen"], 26)}
    tables["branch"] = widen(case["branch"], 22)
    tables["gen"][:, 6] = np.nan
    internal = {"Ybus": sparse.eye(3, dtype=complex), "gen_is": np.array([True, False])}
    more = {"baseMVA": 100, "version": "2", "svc": np.zeros((0, 11)), "internal": internal}
    return {"mpc": case | tables | more}


LAYOUTS = {
    "pandapower": as_pandapower,
    "complex": lambda case: {"mpc": case | {"branch": case["branch"].astype(complex)}},
    "named otherwise": lambda case: {"note": "spring", "grid": case},
    "beside another": lambda case: {"old": case | {"baseMVA": 1}, "mpc": case},
    "loose variables": lambda case: case,
}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_solves_to_pypowers_cost(layout, compressed, tmp_path):
    case = grids.random_case(1)
    path = tmp_path / "Grid.MAT"
    io.savemat(path, LAYOUTS[layout](case), appendmat=False, do_compression=compressed)
    result = run_json("solve", path, "--central", "--out", tmp_path)
    assert result["objective"] == pytest.approx(grids.optimum(case, "ac")["f"], rel=1e-6)
    assert result["warnings"] == []
    assert run_json("solve", tmp_path / "solved.m", "--central")["objective"] == pytest.approx(
        result["objective"], rel=1e-6
    )


def test_names_are_kept_and_what_is_left_out_is_named(tmp_path):
    case = grids.random_case(1)
    names = [f"Süd's {k}" for k in range(len(case["bus"]))]
    more = {"bus_name": np.array(names, dtype=object), "A": sparse.eye(2)}
    io.savemat(tmp_path / "a.mat", {"mpc": case | more})
    result = run_json("solve", tmp_path / "a.mat", "--central")
    assert [bus["name"] for bus in result["grid"]["buses"]] == names
    assert "mpc.A is left out" in result["warnings"][0]


def test_refusals_name_their_cause(tmp_path):
    case = grids.random_case(1)
    path = tmp_path / "a.mat"

    def refusal():
        return run("check", path, code=2).stderr

    assert "No such file" in refusal()
    io.savemat(path, {"one": case, "two": case})
    assert "several cases" in refusal()
    io.savemat(path, {"x": 1})
    assert "mpc.bus is missing" in refusal()
    case["branch"][2, 1] = 999
    io.savemat(path, {"mpc": case})
    assert f"{path}:3: branch" in refusal()
    whole = path.read_bytes()
    for size in (0, 100, 200, len(whole) // 2, len(whole) - 40):
        path.write_bytes(whole[:size])
        assert "damaged" in refusal(), size
