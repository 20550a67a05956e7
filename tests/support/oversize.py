"""Files that are past a reader's limits, and a way to give any file to its reader."""

import io
import os
import resource
import subprocess

import numpy as np
import scipy.io

from harness import MESH12, TIELINE, TIELINED

GIGABYTE = 10**9
CIRCUIT = "New Circuit.c bus1=b0 basekv=11\n"
SCENARIO = f"version: 1\ncase: {MESH12}\nstep_minutes: 15\nsteps: 4\nhorizon: 1\n"
CONFIG = f"version: 1\narea: 1\nlisten: 127.0.0.1:7400\ncoordinator: {{key: '{'1' * 64}'}}\n"

# The file that each reader gets, its command, and the files that lead it there.
READERS = {
    "MATPOWER": ("a.m", [TIELINE, "check", "a.m"], {}),
    "MAT-file": ("a.mat", [TIELINE, "check", "a.mat"], {}),
    "OpenDSS": ("a.dss", [TIELINE, "check", "a.dss"], {}),
    "scenario": ("a.yaml", [TIELINE, "check", "a.yaml"], {}),
    "agent.yaml": ("a.yaml", [TIELINED, "--check", "--config", "a.yaml"], {}),
    "area.yaml": (
        "a.yaml",
        [TIELINED, "--check", "--config", "agent.yaml"],
        {"agent.yaml": CONFIG + "allow_plain_tcp: true\ndata: a.yaml\n"},
    ),
    "fleet.yaml": ("a.yaml", [TIELINE, "status", "a.yaml"], {}),
    "areas": ("a.csv", [TIELINE, "solve", MESH12, "--simulate", "--areas", "a.csv"], {}),
    "hosts": ("a.csv", [TIELINE, "split", MESH12, "--out", "fleet", "--hosts", "a.csv"], {}),
    "profiles": (
        "a.csv",
        [TIELINE, "check", "day.yaml"],
        {"day.yaml": SCENARIO + "profiles: a.csv\n"},
    ),
    "result": ("a.json", [TIELINE, "report", "a.json"], {}),
}


def read_capped(reader, folder, files, command=None):
    """The exit code, the message and the processor seconds, with a gigabyte of memory.

    `files` is the content of the reader's own file, or several contents by name.
    """
    name, own_command, others = READERS[reader]
    files = others | (files if isinstance(files, dict) else {name: files})
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (folder / name).chmod(0o600)
    process = subprocess.Popen(
        command or own_command,
        cwd=folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (GIGABYTE, GIGABYTE)),
    )
    with process:
        message = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    for name in files:
        (folder / name).unlink()
    return os.waitstatus_to_exitcode(status), message, usage.ru_utime + usage.ru_stime


def numbered(line, count):
    return "".join(line.format(k) for k in range(count))


def endless(body, head=""):
    return f"{head}\nfor i = 1:1e5\nfor j = 1:1e5\n{body}\nend\nend"


def mat_file(fields):
    file = io.BytesIO()
    scipy.io.savemat(file, {"mpc": fields}, do_compression=True)
    return file.getvalue()


def doubling(leaf):
    """Twenty scripts, of which each reads the next twice."""
    files = {f"{k}.dss": f"Redirect {k + 1}.dss\n" * 2 for k in range(20)}
    return files | {"a.dss": CIRCUIT + "Redirect 0.dss", "20.dss": leaf}


LINE = "New Line.l{0} bus1=b0 bus2=b{0}x r1=0.1 x1=0.2 length=2\n"
STEPS = "limit of 60000000 steps"

# By name, the text and the cause that its refusal names.
MATPOWER = {
    "brackets": (lambda: "a = " + "[" * 10**6, "nested more than 64"),
    "parentheses": (lambda: "a = " + "(" * 10**6, "nested more than 64"),
    "signs": (lambda: "a = " + "-" * 10**6 + "1", "nested more than 64"),
    "blocks": (lambda: "if 1\n" * 10**5, "nested more than 64"),
    "blocks that are not run": (lambda: "if 0\n" * 10**5, "nested more than 64"),
    "calls": (lambda: "a" + "(" * 10**6, "nested more than 64"),
    "matrix": (lambda: "a = zeros(1e5, 1e5);", "limit of 10000000 entries"),
    "matrices": (lambda: numbered("a{} = ones(2e3, 5e3);\n", 20), STEPS),
    "row": (lambda: "a = [" + "1 " * 2 * 10**6 + "]", "limit of 1000000 values"),
    "loop": (lambda: endless("a = 1;"), STEPS),
    "variables": (lambda: numbered("a{} = 1;\n", 10**5), "1000 variables"),
}
MORE_MATPOWER = {
    "table": (lambda: "a = [" + "1 2 3.5 0 0 1 1 0\n" * 5 * 10**6 + "]", "10000000 entries"),
    "names": (lambda: "a = {" + "'bus'\n" * 2 * 10**7 + "}", "limit"),
    "sum": (lambda: "a = 1" + "+1" * 5 * 10**7, "limit of 1000000 values"),
    "loop of sums": (lambda: endless("a = 1" + "+1" * 100), STEPS),
    "loop of names": (lambda: endless("a = i" + "+j" * 100, numbered("j{} = 1;\n", 990)), STEPS),
    "loop of assignments": (lambda: endless("a=1;" * 100, numbered("j{} = 1;\n", 990)), STEPS),
    "loop of constants": (lambda: endless("define_constants"), STEPS),
    "loop of calls": (lambda: endless("a = " + "numel(" * 50 + "1" + ")" * 50), STEPS),
    "loop of subscripts": (lambda: endless("a = " + "a(" * 60 + "1" + ")" * 60, "a = 1"), STEPS),
    "loop of texts": (lambda: endless("a = {" + "'' " * 100 + "}"), STEPS),
    "loop of cells": (lambda: endless("a = {a a};", "a = pi"), STEPS),
    "loop of powers": (lambda: endless("b = a .^ 1.1;", "a = 1:1e4"), STEPS),
    "loop of sines": (lambda: endless("b = sin(a);", "a = (1:1e4) * 1e300"), STEPS),
    "loop of remainders": (lambda: endless("b = rem(a, 3e-300);", "a = (1:1e4) * 1e300"), STEPS),
    "loop of tests": (lambda: endless("if a, end", "a = 1:1e6"), STEPS),
    "loop of transposes": (lambda: endless("b = a';", "a = ones(2048)"), STEPS),
    "loop of searches": (lambda: endless("b = ismember(a, -a);", "a = 1:1e3"), STEPS),
    "loop of growth": (lambda: endless("a(end + 1) = 1;", "a = 1"), STEPS),
}
MAT_FILE = {
    "matrix": (lambda: mat_file({"bus": np.zeros((2 * 10**6, 13))}), "limit"),
    "entries": (lambda: mat_file({"bus": np.zeros((10**6, 13))}), "limit of 10 million"),
    "matrices": (lambda: mat_file({f"a{k}": np.zeros((10**6, 9)) for k in range(9)}), "limit"),
}
OPENDSS = {
    "loop": (lambda: "Redirect a.dss", "loop"),
    "words": (lambda: CIRCUIT + "~ " + "pu=1 " * 10**5, "limit of 10000 values"),
    "objects": (lambda: CIRCUIT + numbered(LINE, 200_000), "limit of 200000 objects"),
    "pattern": (lambda: CIRCUIT + "BatchEdit vsource.((a{999}){999}){999} pu=1", "pattern"),
    "solves": (lambda: CIRCUIT + "Set VoltageBases=[11]\n" + "CalcV\n" * 10**4, "limit of 2000"),
    "lines": (lambda: "\n" * 6 * 10**6, "limit of 5000000 lines"),
    "rereading": (lambda: doubling("! " + "-" * 10**5), "limit of 2 MiB"),
}
MORE_OPENDSS = {
    "line": (lambda: "a" * 10**8, "16 MiB in one"),
    "many objects": (lambda: CIRCUIT + numbered(LINE, 2 * 10**6), "limit of 200000 objects"),
    "objects in many files": (
        lambda: (
            {f"{k}.dss": numbered(LINE.replace(".l", f".l{k}_"), 25_000) for k in range(9)}
            | {"a.dss": CIRCUIT + numbered("Redirect {}.dss\n", 9)}
        ),
        "limit of 200000 objects",
    ),
    "files": (lambda: doubling(""), "20000 in all"),
    "rereading commands": (lambda: doubling("Vsource.source.pu=1\n" * 1000), "limit of 2 MiB"),
}
YAML = {
    "nesting": (lambda: "a: " + "[" * 10**6, "nested more than 32"),
    "items": (lambda: "a:\n" + "- 1\n" * 3 * 10**6, "limit of 2000000"),
    "keys": (lambda: "a:\n" + "- a: 1\n" * 15 * 10**5, "limit of 2000000"),
    "aliases": (lambda: "a: &a [1]\nb: [" + "*a," * 10**5 + "]", "aliases"),
    "unfolding": (lambda: "a: &a [" + "1," * 10**4 + "]\nb: [" + "*a," * 900 + "]", "unfold"),
    "value": (lambda: "a: " + "b" * 2 * 10**6, "limit of 1 MiB"),
    "cycle": (lambda: "a: &a [*a]", "unfold"),
}
CSV = {
    "line": (lambda: "1," * 10**6, "limit of 1 MiB"),
    "rows": (lambda: "1,1\n" * 3 * 10**6, "limit of 5000000 fields"),
}

# One of each kind of limit.
SOME = {
    "MATPOWER": MATPOWER,
    "OpenDSS": OPENDSS,
    "scenario": YAML,
    "areas": CSV,
    "result": {"nesting": (lambda: "[" * 10**6, "depth")},
}
ALL = (
    SOME
    | {"MATPOWER": MATPOWER | MORE_MATPOWER, "OpenDSS": OPENDSS | MORE_OPENDSS}
    | {"MAT-file": MAT_FILE, "hosts": CSV, "profiles": CSV}
    | dict.fromkeys(["agent.yaml", "area.yaml", "fleet.yaml"], YAML)
)
