"""Reading scenarios and their profiles."""

import pytest

from harness import LAB69, run, run_json
from scenarios import LAB69_DAY, mesh_day, pair_day

pytestmark = pytest.mark.sanitize

FAULTS = [
    ("03:30,0.8,0.6,0,15,300\n", "", "profiles.csv:8: the profile is too short", "7 of the 8"),
    ("01:00,0.9,0.9,0.5,18,300\n", "", "profiles.csv:4: there is a gap", "00:30 and 01:30"),
    ("00:30,0.7,0.7,0.1,12,300\n", "", "profiles.csv:3: there is a gap", "00:00 and 01:00"),
    ("0.9,0.5,18", "0.9,,18", "profiles.csv:4: column `sun` has a gap", "01:00"),
    ("0.9,0.5,18", "0.9,n/a,18", "profiles.csv:4: column `sun`", "`n/a`"),
    ("0.9,0.5,18", "0.9,-0.5,18", "profiles.csv:4: column `sun`", "at least 0"),
    ("0.9,0.5,18", "0.9,0,5,18", "profiles.csv:4:", "more values than the header"),
    ("01:00,", "00:30,", "profiles.csv:4:", "none twice"),
    ("01:00,", "noon,", "profiles.csv:4:", "`noon`"),
    ("time,", "when,", "profiles.csv:", "`time` or `step`"),
    (",headroom\n", ",headroom,sun\n", "profiles.csv:1:", "`sun` is given twice"),
    ("profile: sun", "profile: moon", "scenario.yaml:17: unknown column `moon`", "town works sun"),
    ("[22, 33]", "[22, 99]", "scenario.yaml:10: unknown bus 99", "mesh12.m"),
    ("bus: 31", "bus: 5", "scenario.yaml:17: unknown bus 5", "mesh12.m"),
    ("[13, 22]", "[13, 33]", "scenario.yaml:12:", "joins bus 13"),
    ("row: 3", "row: 9", "scenario.yaml:14:", "row 9"),
    ("row: 3", "row: 1", "scenario.yaml:19:", "twice, first on line 14"),
    ("wear_cost", "wear", "scenario.yaml:23: unknown key `wear`", "wear_cost"),
    ("horizon: 3", "horizon: 0", "scenario.yaml:5:", "`horizon`"),
    ("soc: 0.6", "soc: 60", "scenario.yaml:21:", "from 0 to 1"),
    ("soc_min: 0.1", "soc_min: 0.95", "scenario.yaml:21:", "above `soc_max`"),
    ("c2: 0.1}", "c2: -0.1}", "scenario.yaml:15:", "convex"),
    ("name: diesel", "name: a/b", "scenario.yaml:15:", "letters, digits"),
    ("{row: 3,", "{row: 3, name: diesel,", "scenario.yaml:15:", "`diesel` is used twice"),
    (", cost: {c1: 60, c2: 0.1}", "", "scenario.yaml:15:", "`cost` or a `price`"),
    ("case: mesh12.m", "case: gone.m", "scenario.yaml:2:", "gone.m"),
    ("version: 1", "version: 2", "scenario.yaml:1:", "newer Tieline"),
]


@pytest.mark.parametrize(("old", "new", "place", "cause"), FAULTS)
def test_a_fault_is_named(tmp_path, old, new, place, cause):
    message = run("run", mesh_day(tmp_path, (old, new)), "--central", code=2).stderr
    assert place in message
    assert cause in message


@pytest.mark.parametrize(
    ("profiles", "loads"),
    [
        ("step,a\n1,2\n2,4\n", [2, 4]),
        ("Loads of June\n\nA;Time\n2,5;23:00\n4;00:00\n", [2.5, 4]),
        ("timestamp,a\n2026-03-29T01:00:00+01:00,2\n2026-03-29T03:00:00+02:00,4\n", [2, 4]),
        ("time,a\n0:00,1\n0:30,2\n1:00,3\n1:30,5\n", [1.5, 4]),
        ("hour,a\n0,3\n2,7\n", [3, 3]),
    ],
)
def test_profiles_in_every_form(tmp_path, profiles, loads):
    path = pair_day(tmp_path, profiles, "loads: [{profile: a}]\nimports: [{row: 1, price: 1}]")
    result = run_json("run", path, "--central")
    assert [step["load_mw"] for step in result["steps"]] == loads


@pytest.mark.parametrize(("repeat", "rows", "last"), [("no", 2, 8), ("no", 3, 9), ("yes", 3, 6)])
def test_what_a_horizon_sees_past_the_last_step(tmp_path, repeat, rows, last):
    profiles = "step,a\n" + "".join(["0,2\n", "1,4\n", "2,5\n"][:rows])
    path = pair_day(tmp_path, profiles, f"repeat: {repeat}\nimports: [{{row: 1, price: a}}]")
    result = run_json("run", path, "--central")
    assert result["steps"][1]["horizon_objective"] == pytest.approx(last)
    run("run", path, "--central", "--steps", 3, code=0 if repeat == "yes" else 2)


def test_check_reads_a_scenario():
    found = run_json("check", LAB69_DAY)
    counts = {key: found["scenario"][key] for key in ("steps", "generators", "solar", "storage")}
    assert counts == {"steps": 96, "generators": 13, "solar": 11, "storage": 11}
    assert (found["buses"], found["areas"]) == (69, 8)
    assert "96 of 15 minutes, horizon 4" in run("check", LAB69_DAY).stdout


def test_a_case_and_a_scenario_are_not_confused():
    assert "takes a scenario" in run("run", LAB69, code=2).stderr
    assert "tieline run" in run("solve", LAB69_DAY, code=2).stderr


def test_out_spares_the_profiles(tmp_path):
    path = mesh_day(tmp_path, ("profiles.csv", "steps.csv"))
    (tmp_path / "profiles.csv").rename(tmp_path / "steps.csv")
    assert "would overwrite" in run("run", path, "--central", "--out", tmp_path, code=2).stderr
