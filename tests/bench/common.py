"""What the parts of the benchmark share."""

import csv
import statistics
import subprocess
import time

from checker import load_case
from harness import CASES, TIELINE, parse_json, run


def table(title, header, rows):
    """Prints Markdown, a row at a time, and returns the rows."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    done = []
    for row in rows:
        done.append(row)
        print(f"| {' | '.join(map(cell, row))} |", flush=True)
    return done


def cell(value):
    if isinstance(value, float):
        return f"{value:.3g}" if abs(value) < 1000 else f"{value:.0f}"
    return "-" if value is None else str(value)


def reference(column, least, most):
    """(name, path, cost) of the public cases of these sizes that have a cost in this column."""
    with open(CASES / "reference.csv", newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: int(row["buses"]))
    for row in rows:
        if least <= int(row["buses"]) <= most and row[column] not in ("", "infeasible"):
            path = CASES / row["file"]
            yield path.stem.replace("pglib_opf_case", "PGLib "), path, float(row[column])


def tables_of(path, folder):
    """The case for a peer. One that needs evaluating is first written out by Tieline."""
    text = path.read_text(errors="replace")
    if "idx_bus" in text or "sqrt(" in text or "quirks" in path.parts:
        run("flow", path, "--out", folder)
        path = folder / "solved.m"
    return load_case(path)


def same_cost(name, found, expected, within):
    if abs(found / expected - 1) > within:
        raise SystemExit(f"{name} reached {found}, not {expected}")


def median_of(repeats, measure):
    """The median of `measure`'s first value, with its last other values."""
    runs = [measure() for _ in range(repeats)]
    return statistics.median(run[0] for run in runs), *runs[-1][1:]


def timed(*arguments):
    """The wall time of a whole `tieline` command, and its result."""
    start = time.perf_counter()
    done = subprocess.run(
        [TIELINE, *map(str, arguments), "--json"], capture_output=True, check=True
    )
    return time.perf_counter() - start, parse_json(done.stdout)
