"""Finds the programs and the cases, and runs `tieline`."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TIELINE_BUILD", ROOT / "build")).resolve()
TIELINE = BUILD / "tieline"
TIELINED = BUILD / "tielined"
LAB69 = ROOT / "examples/lab69/lab69.m"
LAB69_COST = 161.241107  # PYPOWER's AC optimum
MESH12 = ROOT / "examples/mesh12/mesh12.m"
CASES = Path(os.environ["TIELINE_CASES"]).resolve() if os.environ.get("TIELINE_CASES") else None
NO_CASES = "TIELINE_CASES is not set"

# Only there to turn a hang into a failure: far beyond what any run takes.
HANG_SECONDS = 400


def run(*arguments, code=0, build=BUILD, **options):
    """Runs `tieline` and checks its exit code; None accepts any that is not a crash."""
    command = [str(word) for word in (build / "tieline", *arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=HANG_SECONDS, **options)
    accepted = (0, 1, 2) if code is None else (code,)
    assert done.returncode in accepted, f"{' '.join(command)}\n{done.stderr}\n{done.stdout[:1500]}"
    return done


def parse_json(text):
    """Reads strict JSON, which has no NaN or Infinity."""
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


def run_json(*arguments, code=0, **options):
    """The one object that `tieline ... --json` prints."""
    return parse_json(run(*arguments, "--json", code=code, **options).stdout)


def read_trace(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def case_path(name):
    """A public case, such as "matpower/case9.m". Skips the test if there are none."""
    if CASES is None:
        pytest.skip(NO_CASES)
    return CASES / name


def reference_rows(column, max_buses):
    """Parameters (path, buses, value) for each row of reference.csv that fills `column`.

    The value is a float or "infeasible".
    """
    if CASES is None:
        return [pytest.param(None, 0, None, marks=pytest.mark.skip(reason=NO_CASES), id="cases")]
    with open(CASES / "reference.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    return [
        pytest.param(
            CASES / row["file"],
            int(row["buses"]),
            row[column] if row[column] == "infeasible" else float(row[column]),
            id=Path(row["file"]).stem,
        )
        for row in rows
        if row[column] and int(row["buses"]) <= max_buses
    ]


def shell(*words, code=0, **options):
    """Runs any other program and checks its exit code; None accepts any."""
    command = [str(word) for word in words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=HANG_SECONDS, **options)
    assert code in (None, done.returncode), f"{' '.join(command)}\n{done.stderr}\n{done.stdout}"
    return done


def works(*words):
    """Whether the program is there and succeeds."""
    return bool(shutil.which(words[0])) and shell(*words, code=None).returncode == 0
