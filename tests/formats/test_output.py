"""What `tieline` prints and writes."""

import contextlib
import csv
import os
import pty
import re
import resource
import signal
import subprocess

import pytest

from checker import load_case
from grids import OVERLOAD, column, optimum, power_flow, random_case, triangle, write_case
from harness import HANG_SECONDS, LAB69, ROOT, TIELINE, parse_json, run, run_json

pytestmark = pytest.mark.sanitize

FILES = ["branches.csv", "buses.csv", "generators.csv", "report.html", "result.json", "solved.m"]
MANUAL = (ROOT / "docs/cli.md").read_text()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def keys_of(value):
    if isinstance(value, dict):
        return set(value) | keys_of(list(value.values()))
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def test_version():
    assert re.fullmatch(r"tieline \d+\.\d+\.\d+\n", run("--version").stdout)


@pytest.mark.parametrize("command", [["check"], ["flow"], ["solve", "--simulate", "--verify"]])
def test_the_manual_has_every_option_and_key(command):
    assert command[0] in run("--help").stdout
    options = re.findall(r"^  (--[a-z-]+)", run(command[0], "--help").stdout, re.MULTILINE)
    assert "--json" in options
    names = {*options, *keys_of(run_json(*command, LAB69))}
    assert [name for name in names if not re.search(rf"`{name}[` \[]", MANUAL)] == []


def test_check_counts_what_is_in_service(tmp_path):
    path = triangle(tmp_path, ("40 0 0 0 0 1", "40 0 0 0 0 0"))
    result = run_json("check", path)
    assert [result[key] for key in ("buses", "branches", "generators", "load_mw")] == [3, 3, 2, 100]
    assert result["in_service"]["branches"] == 2
    assert "3 (2 in service)" in run("check", path).stdout


def test_the_summary(tmp_path):
    text = run("solve", triangle(tmp_path), "--model=dc", "--central", "--verify").stdout
    assert re.search(r"^ +2 +2 +1 +80\.0000 +80\.0000$", text, re.MULTILINE)
    assert "10.0000 (bus 1) to 50.0000 (bus 3)" in text
    assert "branch 2 (1-3) at 100.0% of 40 MVA" in text
    assert re.search(r"Status +optimal.*\nCost +(2600|2599\.9999)", text)


def test_a_long_dispatch_is_cut(tmp_path):
    unit, cost = "  2 50 0 80 -80 1 100 1 200 0;\n", "  2 0 0 3 0 30 0;\n"
    path = triangle(tmp_path, (unit, unit * 99), (cost, cost * 99))
    text = run("solve", path, "--central").stdout
    assert "and 70 smaller" in text
    assert len(text.splitlines()) < 55


def test_a_name_that_is_not_utf8_still_gives_json(tmp_path):
    path = triangle(tmp_path).rename(tmp_path / os.fsdecode(b"n\xe9t.m"))
    assert run_json("check", path)["case"].endswith("n?t.m")


@pytest.mark.parametrize("backend", ["--central", "--areas=3"])
def test_out_files(backend, tmp_path):
    case, out = random_case(1), tmp_path / "new/folder"
    result = run_json("solve", write_case(case, tmp_path / "grid.m"), backend, "--out", out)
    assert sorted(contents(out)) == FILES
    assert parse_json((out / "result.json").read_text()) == result
    for name in ("buses", "generators", "branches"):
        with open(out / f"{name}.csv", newline="") as file:
            rows = list(csv.DictReader(file))
        assert [{k: float(v) if v else None for k, v in row.items()} for row in rows] == result[
            name
        ]

    solved = load_case(out / "solved.m")
    assert solved["bus"][:, 13] == pytest.approx(column(result, "buses", "lmp"))
    assert solved["branch"][:, 13] == pytest.approx(column(result, "branches", "p_from_mw"))
    flow = power_flow(solved)
    assert flow["bus"][:, 7] == pytest.approx(column(result, "buses", "vm"), abs=2e-4)
    assert flow["gen"][:, 1] == pytest.approx(column(result, "generators", "p_mw"), abs=0.05)
    again = run_json("solve", out / "solved.m", "--central")["objective"]
    assert again == pytest.approx(optimum(case, "ac")["f"], rel=1e-6)


def test_out_keeps_no_earlier_solution_beside_an_infeasible_result(tmp_path):
    out = tmp_path / "out"
    run("flow", triangle(tmp_path), "--out", out)
    assert sorted(contents(out)) == FILES
    run("solve", triangle(tmp_path, OVERLOAD), "--central", "--out", out, code=1)
    assert not (out / "solved.m").exists()
    assert (out / "buses.csv").read_text() == "id,area,vm,va,lmp,lmp_q\n"


def test_out_never_overwrites_an_input(tmp_path):
    case = triangle(tmp_path)
    (tmp_path / "buses.csv").write_text("1,1\n2,2\n3,2\n")
    (tmp_path / "solved.m").write_text(case.read_text())
    before = contents(tmp_path)
    for inputs in (["solved.m"], [case, "--areas", "buses.csv"]):
        done = run("solve", *inputs, "--out", tmp_path, code=2, cwd=tmp_path)
        assert "would overwrite the input" in done.stderr
    assert contents(tmp_path) == before


def test_out_is_checked_before_the_solve(tmp_path):
    case = triangle(tmp_path)
    done = run("solve", case, "--out", case, code=2)
    assert "Not a directory" in done.stderr
    assert done.stdout == ""


def test_a_failed_write_keeps_the_old_files_and_prints_the_result(tmp_path):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    out = tmp_path / "out"
    run("flow", triangle(tmp_path), "--out", out)
    before = contents(out)
    result = run_json("flow", LAB69, "--out", out, code=2, preexec_fn=limit_file_size)
    assert "File too large" in result["error"]
    assert len(result["buses"]) == 69
    assert contents(out) == before


def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([TIELINE, "check", LAB69], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2
    assert b"cannot write to standard output" in done.stderr


@pytest.mark.parametrize("backend", ["--simulate", "--transport=ipc"])
def test_progress_shows_on_a_terminal_only(backend):
    arguments = ["solve", LAB69, backend, "--delay=20"]
    assert run(*arguments).stderr == ""
    screen, terminal = pty.openpty()
    subprocess.run(
        [TIELINE, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        timeout=HANG_SECONDS,
        check=True,
    )
    os.close(terminal)
    shown = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert re.search(rb"\r8 agents  round \d+  mismatch ", shown)
    assert shown.endswith(b"\r\x1b[K")
    assert b"\n" not in shown


def test_a_cost_that_lacks_an_area_says_so():
    solve = ("solve", LAB69, "--simulate", "--model", "dc")
    assert "per hour\n" in run(*solve).stdout
    assert "per hour, without the areas" in run(*solve, "--fault", "restart:4:0", code=1).stdout
