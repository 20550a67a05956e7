"""AC on all of PGLib-OPF that a quick run allows, against its published costs."""

import os
import re
import statistics
import subprocess
from collections import Counter
from pathlib import Path

from common import table
from harness import TIELINE, parse_json

MOST_BUSES, MOST_BUSES_FOR_AGENTS, PATIENCE_S = 3400, 2400, 60
ROW = re.compile(r"\| (pglib_opf_case\S+) \| (\d+) \| \d+ \| [^|]+\| ([\d.e+]+) \|")


def solve(path, *options):
    command = [TIELINE, "solve", path, "--json", *map(str, options)]
    try:
        return parse_json(subprocess.run(command, capture_output=True, timeout=PATIENCE_S).stdout)
    except subprocess.TimeoutExpired:
        return {"status": "timeout", "rounds": None}


def judge(result, cost):
    is_off = result["status"] == "optimal" and abs(result["objective"] / cost - 1) > 1e-4
    return "optimal at another cost" if is_off else result["status"]


def row(path, buses, published):
    central = solve(path, "--central")
    found = [path.stem.replace("pglib_opf_case", "PGLib "), judge(central, published), None, None]
    if central["status"] == "optimal" and 24 <= buses <= MOST_BUSES_FOR_AGENTS:
        agents = solve(path, "--simulate", "--areas", 8)
        found[2:] = judge(agents, central["objective"]), agents["rounds"]
    return found


def library(folder, repeats):
    """AC on PGLib-OPF up to 3,400 buses, in the checkout that TIELINE_PGLIB names."""
    if not os.environ.get("TIELINE_PGLIB"):
        print("\nSkipped library: TIELINE_PGLIB is not set")
        return
    root = Path(os.environ["TIELINE_PGLIB"])
    rows = [
        row(next(root.rglob(f"{name}.m")), int(buses), float(cost))
        for name, buses, cost in ROW.findall((root / "BASELINE.md").read_text())
        if int(buses) <= MOST_BUSES
    ]
    rows.sort(key=lambda r: (r[1] == "optimal", r[2] in ("optimal", None), -(r[3] or 0)))
    table("The worst of PGLib", ["Case", "Central", "8 agents", "Rounds"], rows[:8])
    cuts = statistics.quantiles((r[3] for r in rows if r[2] == "optimal"), n=20)
    print(f"\nCentral: {dict(Counter(r[1] for r in rows))}")
    print(f"Agents: {dict(Counter(r[2] for r in rows if r[2]))}")
    print(f"Rounds: median {cuts[9]:.0f}, 95th percentile {cuts[18]:.0f}")
