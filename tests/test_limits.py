"""Inputs beyond the stated limits are refused early, and reading time follows a file's size."""

import os
import resource
import subprocess

import pytest

import grids
from harness import MESH12, TIELINE

GIGABYTE = 10**9
CIRCUIT = "New Circuit.c bus1=b0 basekv=11\n"

# A file's name, its text, and the cause that its refusal names.
HOSTILE = {
    "brackets.m": (lambda: "a = " + "[" * 10**6, "nested more than 64"),
    "parentheses.m": (lambda: "a = " + "(" * 10**6, "nested more than 64"),
    "signs.m": (lambda: "a = " + "-" * 10**6 + "1", "nested more than 64"),
    "blocks.m": (lambda: "if 1\n" * 10**5, "nested more than 64"),
    "matrix.m": (lambda: "a = zeros(1e5, 1e5);", "limit of 10000000 entries"),
    "matrices.m": (lambda: "".join(f"a{k} = ones(2e3, 5e3);\n" for k in range(20)), "limit"),
    "loop.m": (lambda: "for i = 1:1e5\nfor j = 1:1e5\na = 1;\nend\nend", "limit"),
    "variables.m": (lambda: "".join(f"a{k} = 1;\n" for k in range(10**5)), "1000 variables"),
    "deep.yaml": (lambda: "a: " + "[" * 10**6, "nested more than 32"),
    "wide.yaml": (lambda: "a:\n" + "- 1\n" * 10**7, "limit"),
    "aliases.yaml": (lambda: "a: &a [1]\nb: [" + "*a," * 10**5 + "]", "aliases"),
    "line.csv": (lambda: "1," * 10**7, "limit of 1 MiB"),
    "rows.csv": (lambda: "1,1\n" * 10**7, "limit of 5000000 fields"),
    "loop.dss": (lambda: "Redirect loop.dss", "loop"),
    "words.dss": (lambda: CIRCUIT + "~ " + "pu=1 " * 10**7, "limit"),
    "objects.dss": (lambda: "".join(f"New Linecode.c{k}\n" for k in range(2 * 10**6)), "limit"),
    "pattern.dss": (lambda: CIRCUIT + "BatchEdit vsource.((a{999}){999}){999} pu=1", "pattern"),
    "deep.json": (lambda: "[" * 10**6, "depth"),
}


def read_capped(path):
    """The exit code, the message and the processor seconds, with a gigabyte of memory."""
    commands = {".csv": ["solve", MESH12, "--simulate", "--areas"], ".json": ["report"]}
    process = subprocess.Popen(
        [TIELINE, *commands.get(path.suffix, ["check"]), path],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (GIGABYTE, GIGABYTE)),
    )
    with process:
        message = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    path.unlink()
    return os.waitstatus_to_exitcode(status), message, usage.ru_utime + usage.ru_stime


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_file(name, tmp_path):
    text, cause = HOSTILE[name]
    (tmp_path / name).write_text(text())
    code, message, seconds = read_capped(tmp_path / name)
    print(f"{name} is refused in {seconds:.2f} s")
    assert code == 2, message
    assert cause in message.replace(name, "")


@pytest.mark.parametrize("name", ["a.m", "a.dss", "a.yaml", "a.csv", "a.json"])
def test_an_oversize_file(name, tmp_path):
    with open(tmp_path / name, "wb") as file:
        file.truncate(4 * GIGABYTE)
    code, message, _ = read_capped(tmp_path / name)
    assert code == 2
    assert "larger than the limit of 128 MiB" in message


def long_case(count):
    numbers = range(4, count)
    buses = "".join(f"{k} 1 0.0001 0 0 0 1 1 0 110 1 1.1 0.9;\n" for k in numbers)
    lines = "".join(f"{k // 2} {k} 0.01 0.1 0 0 0 0 0 0 1 -360 360;\n" for k in numbers)
    text = grids.TRIANGLE.replace("mpc.bus = [\n", "mpc.bus = [\n" + buses)
    return {"a.m": text.replace("mpc.branch = [\n", "mpc.branch = [\n" + lines)}


def long_feeder(count):
    lines = (f"New Line.l{k} bus1=b{k // 2} bus2=b{k}\n" for k in range(1, count // 10))
    return {"a.dss": CIRCUIT + "".join(lines)}


def long_scenario(count):
    scenario = f"version: 1\ncase: {MESH12}\nstep_minutes: 15\nsteps: 4\nhorizon: 1\n"
    scenario += "profiles: a.csv\nloads:\n" + "- {profile: load}\n" * (count // 10)
    return {"a.csv": "step,load\n" + "".join(f"{k},1\n" for k in range(count)), "a.yaml": scenario}


@pytest.mark.exhaustive
@pytest.mark.parametrize("files_of", [long_case, long_feeder, long_scenario])
def test_ten_times_the_file_takes_about_ten_times_as_long(files_of, tmp_path):
    seconds = []
    for count in (30_000, 300_000):
        for name, text in files_of(count).items():
            (tmp_path / name).write_text(text)
        code, message, taken = read_capped(tmp_path / name)
        assert code == 0, message
        seconds.append(taken)
    print(f"{files_of.__name__} is read in {seconds[0]:.3f} s and {seconds[1]:.3f} s")
    assert seconds[1] < 20 * seconds[0]
