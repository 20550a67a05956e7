"""Normally open branches and grid-forming units, from a scenario to the files of a fleet."""

import re

import pytest

from feeders import VILLAGE
from fleets import daemon, edit
from grids import triangle
from harness import run, run_json
from scenarios import LAB69_DAY

pytestmark = pytest.mark.sanitize

LAST_BRANCH = "  2 3 0.01 0.1 0 0 0 0 0 0 1 -360 360;\n"


def scenario_of(case, folder, body=""):
    path = folder / "scenario.yaml"
    path.write_text(f"version: 1\ncase: {case}\nstep_minutes: 15\nsteps: 1\nhorizon: 1\n{body}")
    return path


def village_with(lines, folder):
    path = folder / "village.dss"
    path.write_text(VILLAGE.read_text().replace("Set VoltageBases", f"{lines}\nSet VoltageBases"))
    return path


def open_rows(fleet, area):
    text = fleet.path(area, "area.yaml").read_text()
    return [int(row) for row in re.findall(r"row: (\d+), open: true", text)]


def check(fleet, area, code=0):
    return daemon("--check", "--config", fleet.config(area), code=code).stderr


def line_of(path, start):
    return next(n for n, line in enumerate(path.read_text().splitlines(), 1) if start in line)


def test_split_links_the_areas_that_an_open_tie_would_join(make_fleet):
    fleet = make_fleet(case=LAB69_DAY)
    assert fleet.neighbours[6] == [1, 2, 3]
    assert (open_rows(fleet, 6), open_rows(fleet, 3)) == ([69, 71], [70, 71])
    ours, theirs = fleet.path(6, "keys/area-3.key"), fleet.path(3, "keys/area-6.key")
    assert ours.read_text() == theirs.read_text()
    check(fleet, 6)


def test_a_case_leaves_them_out(make_fleet):
    fleet = make_fleet(case=LAB69_DAY.with_name("lab69.m"))
    assert (fleet.neighbours[6], open_rows(fleet, 6)) == ([1], [])
    edit(fleet.path(6, "area.yaml"), "to: 46, row: 45", "to: 46, row: 45, open: true")
    assert "branch 45-46 is open, but only an area with a horizon" in check(fleet, 6, code=2)


@pytest.mark.parametrize("areas", [5, "generator"])
def test_they_do_not_move_the_borders(tmp_path, areas):
    def buses(source, name):
        run("split", source, "--areas", areas, "--out", tmp_path / name)
        files = sorted((tmp_path / name).glob("area-*/area.yaml"))
        return [re.findall(r"id: (\d+), row", file.read_text()) for file in files]

    case = LAB69_DAY.with_name("lab69.m")
    assert buses(scenario_of(case, tmp_path), "scenario") == buses(case, "case")


@pytest.mark.parametrize(
    ("branch", "kept"),
    [("2 3 0.01 0.1", 1), ("2 3 0.01 0", 1), ("2 3 0 0", 0), ("2 2 0 1", 0), ("2 3 NaN 1", 0)],
)
def test_only_a_valid_branch_is_kept(tmp_path, branch, kept):
    case = triangle(tmp_path, (LAST_BRANCH, f"{LAST_BRANCH}{branch} 0 0 0 0 0 0 0 -360 360;\n"))
    found = run_json("check", scenario_of(case, tmp_path, "model: dc"))
    assert (found["branches"], found["in_service"]["branches"], found["warnings"]) == (4, 3, [])
    assert found["scenario"]["open_branches"] == kept


@pytest.mark.parametrize(
    ("lines", "kept"),
    [
        ("New Line.tie bus1=mill bus2=dairy\nOpen Line.tie 2", 1),
        ("New Line.tie bus1=lake.2 bus2=dairy.2 phases=1 switch=y enabled=no", 1),
        ("New Line.tie bus1=lake bus2=dairy enabled=no", 0),  # lake has phase b alone
        ("New Line.tie bus1=mill bus2=nowhere enabled=no", 0),
        ("New Line.tie bus1=mill enabled=no", 0),
        ("New Line.tie bus1=mill bus2=mill enabled=no", 0),
        ("New Line.tie bus1=mill bus2=dairy length=0 enabled=no", 0),
    ],
)
def test_a_feeders_line_is_kept_if_its_nodes_are_energised(tmp_path, lines, kept):
    case = village_with(lines, tmp_path)
    found = run_json("check", scenario_of(case, tmp_path))
    assert found["scenario"]["open_branches"] == kept
    assert found["branches"] == found["in_service"]["branches"] == 15


@pytest.mark.parametrize("mode", ["--central", "--simulate"])
def test_a_feeders_run_is_as_without_the_line(tmp_path, mode):
    def step(lines):
        scenario = scenario_of(village_with(lines, tmp_path), tmp_path, "areas: 3")
        return run_json("run", scenario, mode)["steps"][0]

    found, expected = step("New Line.tie bus1=mill bus2=dairy enabled=no"), step("")
    assert (found["buses"], found["branches"]) == (expected["buses"], expected["branches"])


@pytest.mark.parametrize(
    ("area", "branch", "bus"), [(2, "from: 11, to: 66", 66), (6, "from: 45, to: 46", 46)]
)
def test_a_deleted_branch_is_refused(make_fleet, area, branch, bus):
    """Bus 46 still has an open tie, which is no supply."""
    fleet = make_fleet(case=LAB69_DAY)
    data = fleet.path(area, "area.yaml")
    fleet.start()
    edit(data, f"  - {{{branch}", "#")
    line = line_of(data, f"{{id: {bus},")
    assert f"area.yaml:{line}: bus {bus} has load, but no path" in check(fleet, area, code=2)
    assert f"area.yaml:{line}:" in run("seed", fleet.file, code=1).stderr


def test_a_bus_behind_an_open_inner_branch_is_accepted(make_fleet):
    fleet = make_fleet(case=LAB69_DAY)
    edit(fleet.path(2, "area.yaml"), "to: 66, row: 65", "to: 66, row: 65, open: true")
    check(fleet, 2)


def test_grid_forming_reaches_the_areas_file(make_fleet, tmp_path):
    body = "storage: [{bus: dairy, name: a, capacity_mwh: 1, power_mw: 1, grid_forming: true}]"
    fleet = make_fleet(case=scenario_of(VILLAGE, tmp_path, body), areas=1)
    text = fleet.path(1, "area.yaml").read_text()
    assert re.findall(r'name: "(.*)"\n.*\n +grid_forming: true', text) == ["a"]
    check(fleet, 1)
    edit(fleet.path(1, "area.yaml"), "kind: import", "kind: import\n      grid_forming: true")
    assert "`grid_forming` is for a generator, a solar unit or a battery" in check(fleet, 1, code=2)


@pytest.mark.parametrize("unit", ["bus: school", "row: pvsystem.barn", "row: generator.delta"])
def test_a_grid_forming_unit_needs_three_phases_in_wye(tmp_path, unit):
    case = village_with("New Generator.delta bus1=dairy kv=12.47 kw=50 conn=delta", tmp_path)
    body = f"generators: [{{{unit}, p_max_mw: 1, price: 1, grid_forming: true}}]"
    message = run("check", scenario_of(case, tmp_path, body), code=2).stderr
    assert "scenario.yaml:6: a grid-forming unit must be in wye on all three phases" in message
