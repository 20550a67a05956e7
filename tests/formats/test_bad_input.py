"""Bad usage and bad files: exit 2, with the cause and its place."""

import re

import pytest

from grids import TRIANGLE, triangle
from harness import parse_json, run, run_json

pytestmark = pytest.mark.sanitize


def refusal(*arguments):
    """The message, after seeing that both forms of output carry it."""
    plain = run(*arguments, code=2)
    assert plain.stdout == ""
    document = parse_json(run(*arguments, "--json", code=2).stdout)
    assert document["status"] == "failed"
    assert f"tieline: {document['error']}\n" in plain.stderr
    return document["error"]


BAD_CASES = {
    "truncated": ([(TRIANGLE[TRIANGLE.index("  2 3 0.01") :], "")], "(13|15|16)", "clos|end|trunc"),
    "unknown bus": ([("2 3 0.01", "2 99 0.01")], 16, "bus 99"),
    "generator at an unknown bus": ([("2 50 0 80", "77 50 0 80")], 11, "bus 77"),
    "nan": ([("3 1 100 20", "3 1 NaN 20")], 7, "NaN"),
    "zero impedance": ([("2 3 0.01 0.1", "2 3 0 0")], 16, "impedance"),
    "island": (
        [("40 0 0 0 0 1", "40 0 0 0 0 0"), ("2 3 0.01 0.1 0 0 0 0 0 0 1", "2 3 1 1 0 0 0 0 0 0 0")],
        7,
        "generator",
    ),
    "concave cost": ([("3 0 30 0", "3 -0.1 30 0")], 20, "convex"),
    "statement": ([("mpc.gencost = [", "mpc = scale_load(2, mpc);\nmpc.gencost = [")], 18, "scale"),
}


@pytest.mark.parametrize("command", ["check", "flow", "solve"])
@pytest.mark.parametrize(("edits", "line", "cause"), BAD_CASES.values(), ids=BAD_CASES)
def test_a_bad_case(command, edits, line, cause, tmp_path):
    assert re.search(
        rf"triangle\.m:{line}: .*({cause})", refusal(command, triangle(tmp_path, *edits))
    )


def test_a_case_that_cannot_be_read(tmp_path):
    assert "No such file" in refusal("check", tmp_path / "absent.m")
    assert str(tmp_path) in refusal("check", tmp_path)


def test_a_partition_that_misses_a_bus(tmp_path):
    areas = tmp_path / "areas.csv"
    areas.write_text("bus,area\n1,1\n2,2\n")
    message = refusal("solve", triangle(tmp_path), "--areas", areas)
    assert "areas.csv" in message
    assert "bus 3" in message


def test_a_case_without_costs_needs_the_loss_objective(tmp_path):
    path = triangle(tmp_path, (TRIANGLE[TRIANGLE.index("mpc.gencost") :], ""))
    assert "--objective loss" in refusal("solve", path)
    assert 100 < run_json("solve", path, "--central", "--objective", "loss")["objective"] < 102


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--frobnicate", "unknown option '--frobnicate' (see"),
        ("--centarl", "did you mean '--central'?"),
        ("--tolerance=1e-3", "did you mean '--tol'?"),
        ("-verify", "did you mean '--verify'?"),
        ("--areas", "--areas needs a value"),
        ("--out --verify", "--out needs a value"),
        ("--verify=no", "--verify takes no value"),
        ("--loss 1.5", "--loss takes a number from 0 to 1, not '1.5'"),
        ("--delay -1", "--delay takes a number"),
        ("--tol 0", "--tol takes a number"),
        ("--tol nan", "--tol takes a number"),
        ("--timeout 5s", "--timeout takes a number"),
        ("--seed 1.5", "--seed takes a whole number"),
        ("--seed 99999999999999999999", "--seed takes a whole number"),
        ("--transport udp", "--transport takes ipc|tcp"),
        ("--objective cos", "--objective takes cost|loss"),
        ("--model hvdc", "hvdc"),
        ("--method guess", "guess"),
        ("--areas 4", "3 buses"),
        ("--central --simulate", "--central cannot be used with --simulate"),
        ("--central --loss 0.1", "--loss cannot be used with --central"),
        ("--simulate --transport tcp", "--transport cannot be used with --simulate"),
        ("--faults 2", "--faults needs --simulate"),
        ("--simulate --fault flood:1:0", "the kind must be"),
        ("--simulate --fault cut:1", "write KIND:AREA"),
        ("--simulate --fault cut:1-3:0", "the areas are 1 to 2"),
        ("--simulate --fault pause:1-2:0", "only cut"),
        ("--simulate --fault pause:1:9:5", "ends before it starts"),
        ("other.m", "unexpected argument 'other.m'"),
    ],
)
def test_bad_options(options, message, tmp_path):
    assert message in refusal("solve", triangle(tmp_path), *options.split())


def test_bad_commands():
    assert "did you mean 'solve'?" in refusal("slove")
    assert "tieline solve grid.m" in refusal("grid.m")
    assert "come after the command" in refusal("--out", "solve")
    assert "CASE is missing" in refusal("solve")
    assert "usage" in run(code=2).stderr


def test_an_option_without_effect_gets_a_warning(tmp_path):
    done = run("solve", triangle(tmp_path), "--central", "--areas", 2)
    assert "--areas has no effect with --central" in done.stderr
