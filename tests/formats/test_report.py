"""The HTML report: the command, and what a browser shows of it."""

import csv
import re

import pytest

import grids
from browser import Browser
from harness import LAB69, LAB69_COST, MESH12, ROOT, case_path, parse_json, run, run_json

NAMES = ["</script><script>console.log(1)</script>", "=1+1", '<!--<img src="x">, @SCRIPT@']


def embedded(page):
    found = re.search(r'type="application/json">(.*?)</script>', page.read_text())
    return parse_json(found[1])


def named_triangle(folder):
    names = "mpc.bus_name = {" + "; ".join(f"'{name}'" for name in NAMES) + "};\n"
    return grids.triangle(folder, ("mpc.gencost", names + "mpc.gencost"))


@pytest.mark.sanitize
def test_the_command_draws_what_out_does(tmp_path):
    result = run_json("solve", named_triangle(tmp_path), "--simulate", "--out", tmp_path)
    run("report", tmp_path / "result.json", "--out", tmp_path / "again.html")
    assert embedded(tmp_path / "again.html") == embedded(tmp_path / "report.html") == result
    assert [bus["name"] for bus in result["grid"]["buses"]] == NAMES
    assert "http" not in (tmp_path / "again.html").read_text().replace("http-equiv", "")


@pytest.mark.sanitize
def test_a_fleets_report_gets_its_curves_and_its_limits(make_fleet, tmp_path):
    fleet = make_fleet("--plain-tcp", "--vmin", 0.96).start()
    fleet.ask("seed", "--trace")
    result = fleet.ask("collect", "--out", tmp_path / "out")
    assert result["trace"]["objective"][-1] == pytest.approx(result["objective"], rel=1e-3)
    draw = ("report", tmp_path / "out/result.json", "--out", tmp_path / "a.html", "--case")
    run(*draw, MESH12, "--vmin", 0.96)
    grid = run_json("solve", MESH12, "--central", "--vmin", 0.96)["grid"]
    assert embedded(tmp_path / "a.html") == result | {"grid": grid}
    assert "another grid" in run(*draw, grids.triangle(tmp_path), code=2).stderr


def test_traces_end_at_the_result():
    result = run_json("solve", LAB69, "--simulate")
    assert result["trace"]["objective"][-1] == pytest.approx(result["objective"])
    for agent in result["agents"]:
        assert agent["trace"]["round"][-1] == agent["solves"]
        assert agent["trace"]["mismatch"][-1] <= 1e-4
    parts = [agent["trace"]["objective"][-1] for agent in result["agents"]]
    assert sum(parts) == pytest.approx(result["objective"])


@pytest.mark.sanitize
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"buses": [\n', "2: not valid JSON"),
        ("[" * 100000, "maximum parsing depth"),
        ('{"buses": 69}', "not a result"),
        ('{"format_version": 2, "buses": []}', "newer Tieline"),
    ],
    ids=["cut", "deep", "check", "newer"],
)
def test_a_bad_result_leaves_the_old_page(text, cause, tmp_path):
    (tmp_path / "a.json").write_text(text)
    (tmp_path / "report.html").write_text("old")
    assert cause in run("report", "a.json", code=2, cwd=tmp_path).stderr
    assert (tmp_path / "report.html").read_text() == "old"
    assert "overwrite" in run("report", "a.json", "--out", "./a.json", code=2, cwd=tmp_path).stderr


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    started = Browser(tmp_path_factory.mktemp("profile"))
    yield started
    started.close()


@pytest.fixture
def show(browser, tmp_path):
    """Runs a command and opens its report, which must log, throw and request nothing."""

    def run_and_open(*arguments, code=0):
        result = run_json(*arguments, "--out", tmp_path, code=code)
        browser.open(tmp_path / "report.html")
        assert browser.complaints() == []
        return result

    yield run_and_open
    assert browser.complaints() == []
    assert not re.search("NaN|undefined|Infinity|null", *browser.each("main", "e.innerHTML"))
    assert all(re.search(r"\(.+\)$", label) for label in browser.each(".axis"))


def figure(browser, name):
    figures = dict(zip(browser.each("dt"), browser.each("dd"), strict=True))
    return float(figures[name].split()[0])


def test_a_solve(show, browser):
    result = show("solve", LAB69, "--simulate")
    assert figure(browser, "Cost") == pytest.approx(LAB69_COST, rel=1e-4)
    assert {"Voltage profile", "Prices", "Dispatch", "Mismatch"} < set(browser.each("h3"))
    assert len(set(browser.each(".bus", "e.x.baseVal.value + ' ' + e.y.baseVal.value"))) == 69
    assert len(browser.each(".flow")) == 7
    tip = browser.hover(".bus", 64)
    assert tip.startswith("Bus 65\nArea 8")
    assert "lower voltage limit" in tip
    assert f"Price {result['buses'][64]['lmp']:.5g} per MWh" in tip
    assert "Voltage" in browser.hover("svg[aria-label^=Voltage]")
    browser.each("button", "e.click()")


def test_names_stay_text_and_a_full_line_shows(show, browser, tmp_path):
    areas = tmp_path / "given.csv"
    areas.write_text("bus,area\n1,<b>\n2,=1+1\n3,=1+1\n")
    show("solve", named_triangle(tmp_path), "--areas", areas, "--model", "dc", "--simulate")
    assert len(browser.each("script")) == 2
    assert browser.each("img, b") == []
    for index, name in enumerate(NAMES):
        assert browser.hover(".bus", index).startswith(f"Bus {index + 1} ({name})")
    assert "Area 1 (<b>)" in browser.each("td")
    assert "Branch 1 \N{EN DASH} 340 MVA100%" in browser.each("tr")


def test_a_day(show, browser):
    result = show("run", ROOT / "examples/lab69/scenario.yaml", "--central")
    assert figure(browser, "Cost") == pytest.approx(result["objective"], rel=1e-8)
    assert {"Generation", "Storage", "The grid"} < set(browser.each("h3"))
    assert len(browser.each("svg[aria-label^=State] polyline")) == 11
    browser.each("[type=range]", "(e.value = 48, e.dispatchEvent(new Event('input')))")
    load = f"load {1000 * result['steps'][48]['load_mw']:.5g} kW"
    assert any(note.startswith("Step 48, 12 h") and load in note for note in browser.each(".note"))


def test_areas_exchange_over_a_day(show, browser):
    show("run", ROOT / "examples/lab69/scenario.yaml", "--simulate", "--steps", 3)
    assert len(browser.each("svg[aria-label^=Export] polyline")) == 8


def test_a_plant_with_a_dead_section_and_a_failed_power_flow(show, browser, tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(
        "version: 1\nloads: 1.1\nevents:\n"
        "  - {step: 0, until: 2, open: 28-29}\n"
        "  - {step: 2, until: 3, load_factor: 100}\n"
    )
    day = ROOT / "examples/lab69/scenario.yaml"
    result = show("run", day, "--plant", plant, "--simulate", "--steps", 4, "--areas", 1)
    assert {"True voltages", "True loading", "True cost", "Lost load"} < set(browser.each("h3"))
    lowest = figure(browser, "Lowest true voltage")
    assert lowest == pytest.approx(result["plant"]["vm_min"], abs=1e-4)
    assert len(browser.each("svg[aria-label^='True voltage'] .rule")) == 2
    # Each true line breaks at the failed step, and each planned one does not.
    assert len(browser.each("svg[aria-label^='True voltage'] polyline")) == 2 * 2 + 2
    assert {"The plant's power flow failed", "7 of the buses are dead"} < set(browser.each("td"))
    browser.each("[type=range]", "(e.value = 1, e.dispatchEvent(new Event('input')))")
    assert len(browser.each(".bus[opacity]")) == 7


def test_a_comparison(show, browser):
    result = show("compare", MESH12, "--model", "dc", "--simulate")
    ran = [row for row in result["methods"] if row["status"] != "refused"]
    assert browser.each("td:first-child") == [row["method"] for row in result["methods"]]
    assert len(browser.each("svg[aria-label^=Error] polyline")) == len(ran) > 1


def test_a_cost_that_lacks_an_area_says_so(show, browser):
    arguments = ("solve", MESH12, "--simulate", "--model", "dc", "--fault", "restart:3:0")
    show(*arguments, code=1)
    assert any("leave out the areas" in note for note in browser.each(".note"))


def test_no_solution(show, browser, tmp_path):
    show("solve", grids.triangle(tmp_path, grids.OVERLOAD), "--central", code=1)
    assert browser.each(".status") == ["infeasible"]


def test_a_feeder_at_its_coordinates(show, browser):
    result = show("flow", case_path("feeders/ieee123/Run_IEEE123Bus.DSS"))
    assert figure(browser, "Loss") == pytest.approx(1000 * result["loss_mw"], rel=1e-4)
    assert {"Phase a", "Phase b", "Phase c"} < set(browser.each(".legend span"))
    assert any("file's coordinates" in note for note in browser.each(".note"))


@pytest.mark.exhaustive
def test_two_thousand_buses(show, browser):
    case = case_path("pglib/pglib_opf_case2000_goc.m")
    result = show("solve", case, "--model", "dc", "--areas", 16, "--simulate")
    assert figure(browser, "Cost") == pytest.approx(result["objective"], rel=1e-8)
    assert len(browser.each(".bus")) == 2000


@pytest.mark.sanitize
def test_a_feeders_names_are_no_formulas_and_its_coordinates_are_kept(tmp_path):
    (tmp_path / "xy.csv").write_text("Bus;X;Y\r\n<SCRIPT>;1,5;2\r\n=1+1;3;4 ! the end\r\n")
    (tmp_path / "a.dss").write_text(
        "New Circuit.c bus1=<script> basekv=11\n"
        'New Line.l bus1=<script> bus2="=1+1"\n'
        "New Line.m bus1=<script> bus2=@c\n"
        "BusCoords XY.csv\nSetBusXY @c 5 6\nBusCoords absent.csv\n"
    )
    result = run_json("flow", tmp_path / "a.dss", "--out", tmp_path / "out")
    places = {bus["id"]: (bus["x"], bus["y"]) for bus in result["grid"]["buses"]}
    assert places == {"<script>": (1.5, 2), "=1+1": (3, 4), "@c": (5, 6)}
    assert any("a.dss:6: coordinates are left out" in text for text in result["warnings"])
    with open(tmp_path / "out/buses.csv", newline="") as file:
        assert {row["id"] for row in csv.DictReader(file)} == {"<script>", "'=1+1", "'@c"}
