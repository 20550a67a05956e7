"""Files as people, Windows and spreadsheets save them give the clean file's result."""

import shutil
from datetime import datetime, timedelta

import pytest

import grids
from harness import ROOT, run, run_json

pytestmark = pytest.mark.sanitize

ENCODINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "cr": lambda text: text.replace("\n", "\r").encode("cp1252"),
}
# Each takes a CSV file's text to the same table.
LAYOUTS = [
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: "Süd's export\n\n" + text.replace(",", "\t").upper(),
    lambda text: '"' + text.replace(",", '" , "').replace("\n", '"\n,,\n"')[:-1],
]
SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S+02:00",
    "%Y-%m-%d %H:%M:%S.000 UTC",
    "%Y/%m/%d %H:%M",
    "%Y%m%dT%H%M%SZ",
    "%d.%m.%Y %H.%M",
    "%d/%m/%y %H:%M",
    "%-m/%-d/%Y %-I:%M %p",
    "%d-%b-%y %H:%M",
    "%a, %d %B %Y %H:%M:%S GMT",
    "%b %-d, %Y, %-I:%M\N{NARROW NO-BREAK SPACE}%p",
    "%I:%M:%S %p",
    "%Hh%M",
    "%s",
]


def day_in(folder):
    result = run_json("run", folder / "scenario.yaml", "--simulate", "--steps", 1)
    return result["steps"], run_json("check", folder / "scenario.yaml")["scenario"]


@pytest.fixture(scope="module")
def clean():
    return day_in(ROOT / "examples/lab69")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "examples/lab69", tmp_path / "lab69")


@pytest.mark.parametrize(("encoding", "layout"), list(zip(ENCODINGS, LAYOUTS, strict=True)))
def test_a_scenario_and_all_that_it_names(encoding, layout, clean, folder):
    for path in folder.iterdir():
        text = path.read_text()
        path.write_bytes(ENCODINGS[encoding](layout(text) if path.suffix == ".csv" else text))
    assert day_in(folder) == clean


def respell(folder, spell):
    path = folder / "profiles.csv"
    header, *rows = path.read_text().splitlines()
    # It runs past midnight, and both 1 and 2 could be a day or a month.
    times = (datetime(2026, 2, 1, 9) + timedelta(minutes=15 * k) for k in range(len(rows)))
    rows = [
        f'"{spell(time)}",{row.split(",", 1)[1]}' for time, row in zip(times, rows, strict=True)
    ]
    path.write_text("\n".join([header, *rows]))


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_dates_and_times(spelling, clean, folder):
    respell(folder, lambda time: time.strftime(spelling))
    assert run_json("check", folder / "scenario.yaml")["scenario"] == clean[1]


@pytest.mark.parametrize("text", ["30.02.2026 00:00", "13:00 PM", "09:75", "soon"])
def test_what_is_no_time_is_named(text, folder):
    respell(folder, lambda _: text)
    assert f"profiles.csv:2: `{text}`" in run("check", folder / "scenario.yaml", code=2).stderr


def test_a_spreadsheets_serial_dates(clean, folder):
    respell(folder, lambda time: f"{(time - datetime(1899, 12, 30)) / timedelta(days=1):.6f}")
    assert run_json("check", folder / "scenario.yaml")["scenario"] == clean[1]


@pytest.mark.parametrize(
    ("cell", "other", "value"),
    [
        ("1,250", "0,5", 1.25),
        ("1.250,5", "0,5", 1250.5),
        ("1,250.5", "0.5", 1250.5),
        ("1.250", "0.5", 1.25),
        ("1 250,5", "1", 1250.5),
        ("1\N{NARROW NO-BREAK SPACE}250", "\N{MINUS SIGN}0,5", 1250),
        ("1'250.5", "0.5", 1250.5),
        ("1.250", "0,5", None),
        ("1,250", "0.5", None),
        ("1,25.5", "0.5", None),
    ],
)
def test_commas_and_points(cell, other, value, tmp_path):
    (tmp_path / "a.csv").write_text(f"step;load\n0;{cell}\n1;{other}\n")
    (tmp_path / "a.yaml").write_text(
        f"version: 1\ncase: {grids.triangle(tmp_path)}\nstep_minutes: 60\nsteps: 2\nhorizon: 1\n"
        "profiles: a.csv\nloads: [{profile: load}]\n"
    )
    result = run_json("check", tmp_path / "a.yaml", code=0 if value else 2)
    if value:
        assert result["scenario"]["peak_load_mw"] == pytest.approx(100 * value)
    else:
        assert f"a.csv:2: column `load` has `{cell}`" in result["error"]
        assert "thousands" in result["error"]


def test_a_no_break_space_makes_no_other_area(tmp_path):
    areas = tmp_path / "areas.csv"
    areas.write_text("bus,area\n1,Old Town\n2,Old\N{NO-BREAK SPACE}Town\n3,Port\n")
    result = run_json("solve", grids.triangle(tmp_path), "--areas", areas, "--simulate", code=None)
    assert [agent["label"] for agent in result["agents"]] == ["Old Town", "Port"]


def coordinates(text, folder):
    (folder / "xy.csv").write_text(text)
    (folder / "a.dss").write_text("New Circuit.c bus1=a\nNew Line.l a b\nBusCoords xy.csv\n")
    result = run_json("flow", folder / "a.dss")
    return [(bus.get("x"), bus.get("y")) for bus in result["grid"]["buses"]], result["warnings"]


@pytest.mark.parametrize(
    "text",
    [
        "A 1200.5 7.125 ! the source\nb -3 4\n",
        "Map of 2026\n\nY,Bus,X\n7.125,a,1200.5\n4,b,-3\n",
        "a;1.200,5;7,125\nb;-3,0;4\n",
    ],
)
def test_bus_coordinates(text, tmp_path):
    assert coordinates(text, tmp_path) == ([(1200.5, 7.125), (-3, 4)], [])


def test_a_faulty_first_place_is_no_title(tmp_path):
    _, warnings = coordinates("a,1O,2\nb,3,4\n", tmp_path)
    assert "xy.csv:1: expected a bus, x and y" in warnings[0]


def test_keywords_in_any_letter_case_below_a_comment_in_another_code_page(clean, folder):
    path = folder / "scenario.yaml"
    text = path.read_bytes().replace(b"model: dispatch", b"Model: Dispatch")
    path.write_bytes("# ﾂ日本\n".encode("cp932") + text)
    assert day_in(folder) == clean
