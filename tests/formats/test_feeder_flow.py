"""Reading OpenDSS scripts, and their power flow against OpenDSS itself."""

import csv

import pytest

from feeders import (
    FOUR_BUS,
    IEEE,
    VILLAGE,
    assert_matches_opendss,
    ieee,
    phasors,
    write_random_feeder,
)
from harness import case_path, run, run_json

HEAD = "New Circuit.c basekv=12.47 bus1=a\nNew Line.ab a b\nNew Load.b bus1=b kw=900 kvar=300\n"
BASES = "\nSet VoltageBases=[12.47 0.48]\nCalcVoltageBases\n"


def script(folder, text, name="feeder.dss"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("name", IEEE)
def test_ieee_feeders_match_opendss(name):
    assert_matches_opendss(run_json("flow", ieee(name)), ieee(name), 1e-4)


@pytest.mark.parametrize("path", [FOUR_BUS, VILLAGE], ids=lambda path: path.stem)
def test_examples_match_opendss(path):
    assert_matches_opendss(run_json("flow", path), path, 1e-6)


@pytest.mark.parametrize(
    "seed", [*range(50), *(pytest.param(s, marks=pytest.mark.exhaustive) for s in range(50, 400))]
)
def test_random_feeders_match_opendss(seed, tmp_path):
    path = write_random_feeder(seed, tmp_path)
    assert_matches_opendss(run_json("flow", path), path, 1e-4)


def test_a_run_script_ends_with_its_published_taps():
    result = run_json("flow", case_path("feeders/ieee123/Run_IEEE123Bus.DSS"))
    taps = {branch["name"]: branch["tap"] for branch in result["branches"] if "tap" in branch}
    assert taps["transformer.reg1a"] == pytest.approx(1 + 7 * 0.00625)
    assert taps["transformer.reg2a"] == pytest.approx(1 - 0.00625)


@pytest.mark.parametrize(
    "text",
    [
        "New Vsource.other bus1=b basekv=12.47 pu=1.01 mvasc3=50 mvasc1=60",
        "Edit Load.b phases=2 conn=delta bus1=b.1.2.3",
        "Edit Load.b vminpu=1.3 vlowpu=1.1",
        "BatchEdit Load..* kw=1500",
        "New Line.bc b c\nNew Load.c bus1=c\nOpen Line.bc term=1",
        "Open Line.ab 1\nClose Line.ab 1",
        "New Line.turn b.1.2.3 c.2.3.1\nNew Load.c bus1=c.1 phases=1 kv=7.2 kw=400",
        "New Transformer.t phases=1 buses=[b.1.2 c.1] kvs=[12.47 .277]\n"
        "New Load.c bus1=c.1 phases=1 kv=.277 kw=200",
        "New Transformer.t buses=[c b] conns=[wye delta] kvs=[.48 12.47]\nNew Load.c bus1=c kv=.48",
        "New Transformer.t phases=1 buses=[b.1 c.1.2] kvs=[7.2 .48]\n"
        "New Transformer.u like=t buses=[b.2 c.2.3]\nNew Load.c bus1=c kv=.48 conn=delta kw=100",
        "New Line.bc b c r1=3e-4 x1=6e-4 r0=6e-4 x0=2e-3 length=9000 units=m",
        "New Line.bc b c r1=3e-4 x1=6e-4 r0=6e-4 x0=2e-3 c1=0.2 length=9000 units=m",
        "New Line.bc b c length=90 units=km",
        "Edit Vsource.source puz1=[.01 .2] puz0=[.02 .4] basemva=10",
        "Edit Vsource.source z1=[1 2] z2=[1 2] z0=[2 4] bus2=a.0.0.0 x0=5",
        "New Load.x bus1=b xfkva=500 allocationfactor=0.6 pf=0.9",
        "New Load.x bus1=b kw=400 kvar=100 allocationfactor=0.7",
        "New Storage.s bus1=b kwrated=500 kwhrated=900 kw=200 pf=0.9",
        "New Load.x bus1=b kwh=90000 kwhdays=28 cfactor=3 pf=0.9",
        "New Loadshape.s npts=2 mult=(100 300) useactual=yes\nLoad.b.yearly=s kw=70 kvar=20",
        "New Storage.s bus1=b kwrated=500 kwhrated=900 %cutin=0 chargetrigger=0 kw=300",
        "New PVSystem.p bus1=b kva=400 pmpp=500 pf=0.8 pfpriority=yes",
        "New Fuse.f Line.ab 1 ratedcurrent=900\nNew Monitor.m Line.ab\n"
        "New Reactor.r bus1=b enabled=no",
    ],
)
def test_other_ways_of_writing_match_opendss(text, tmp_path):
    path = script(tmp_path, HEAD + text + BASES)
    assert_matches_opendss(run_json("flow", path), path, 1e-6)


@pytest.mark.parametrize("strength", ["", "r1=0.2 x1=0.9", "isc3=4000 isc1=3500"])
def test_a_source_of_one_phase_matches_opendss(strength, tmp_path):
    path = script(
        tmp_path,
        f"New Circuit.c phases=1 basekv=7.2 bus1=a {strength}\nNew Line.ab a b phases=1\n"
        "New Load.b bus1=b phases=1 kv=7.2 kw=500" + BASES,
    )
    assert_matches_opendss(run_json("flow", path), path, 1e-6)


def test_check_counts_and_result_keys():
    check = run_json("check", VILLAGE)
    assert (check["buses"], check["branches"], check["generators"]) == (14, 15, 5)
    assert check["load_mw"] == pytest.approx(2.2)
    buses = {bus["id"]: bus for bus in run_json("flow", VILLAGE)["buses"]}
    assert list(buses["school"]["vm"]) == list(buses["school"]["va"]) == ["a", "c"]
    assert buses["works"]["kv_base"] == pytest.approx(0.48 / 3**0.5)


def test_out_holds_tables_and_a_script_with_the_taps(tmp_path):
    result = run_json("flow", VILLAGE, "--out", tmp_path)
    assert_matches_opendss(result, tmp_path / "solved.dss", 1e-6)
    with open(tmp_path / "buses.csv", newline="") as file:
        lake = next(row for row in csv.DictReader(file) if row["id"] == "lake")
    assert lake["vm_a"] == ""
    assert float(lake["vm_b"]) == pytest.approx(abs(phasors(result)["lake", "b"]))


def test_redirect_takes_windows_names(tmp_path):
    script(tmp_path, "Redirect ..\\LOADS.dss", "Parts/More.DSS")
    script(tmp_path, "Load.b.kw=123", "loads.dss")
    path = script(tmp_path, HEAD + "Redirect parts\\more.dss\nShow voltages\nPlot profile")
    assert run_json("check", path)["load_mw"] == pytest.approx(0.123)


def test_redirects_have_limits(tmp_path):
    assert "in a loop" in run("check", script(tmp_path, "Redirect feeder.dss"), code=2).stderr
    for k in range(40):
        script(tmp_path, f"Redirect {k + 1}.dss", f"{k}.dss")
    assert "limit of 32" in run("check", tmp_path / "0.dss", code=2).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("New Reactor.choke bus1=b", "reactor.choke: this class is not supported"),
        ("New CapControl.cc element=line.ab", "capcontrol.cc: this class is not supported"),
        ("New Widget.w", "widget.w is of an unknown class"),
        ("New Transformer.t windings=3", "transformer.t: windings: only two"),
        ("New Line.x b c geometry=pole", "line.x: geometry: this property is not supported"),
        ("New Line.x b c linecode=nope", "linecode.nope is not defined"),
        ("New Line.x b c rmatrix=[1 | 2 3]", "lower triangle of 6 numbers, not 3"),
        ("New Line.x b c rmatrix=[1 | 2 3", "is not closed"),
        ("New Line.x b c length=-1", "length must be positive"),
        ("New Line.x bus1=b", "line.x has no bus at terminal 2"),
        ("New Load.x bus1=b.1.4 phases=1", "node 4"),
        ("New Load.x bus1=b model=8", "model 8 is not supported"),
        ("New Load.x bus1=b kw=1O", "'1O' is not a number"),
        ("New Load.x bus1=b kw=1,5", "pf must be from -1 to 1"),
        ("New Load.x bus1=b watts=1", "no property 'watts'"),
        ("New Load.b bus1=b", "defined twice"),
        ("New Generator.g bus1=b model=3", "only model 1"),
        ("New Load.x bus1=c.2 phases=1\nNew Line.x b.1 c.1 phases=1", "node c.2, which no source"),
        ("New Vsource.v bus1=b z1=[1 2] z2=[1 3]", "a z2 other than z1"),
        ("New Load.x bus1=b\nNew Loadshape.s useactual=y\nLoad.x.daily=s", "useactual=yes"),
        ("New Storage.s bus1=b chargetrigger=0.3", "only 0 is supported"),
        ("Open Line.ab 1 2", "one conductor"),
        ("Solve mode=daily", "'daily' is not supported"),
        ("Reduce", "reduce is not supported"),
        ("Redirect absent.dss", "absent.dss"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_and_line(text, words, tmp_path):
    message = run("flow", script(tmp_path, HEAD + text), code=2).stderr
    assert "feeder.dss:4: " in message
    assert words in message


def test_a_bus_that_no_source_reaches_is_named(tmp_path):
    check = run_json("check", script(tmp_path, HEAD + "New Load.lost bus1=typo"))
    assert "feeder.dss:4: no source reaches bus typo" in check["warnings"][0]


def test_a_load_that_cannot_be_carried_fails(tmp_path):
    path = script(tmp_path, HEAD + "Load.b.kw=9e6 vminpu=0 vlowpu=0")
    assert "did not converge" in run_json("flow", path, code=1)["reason"]
