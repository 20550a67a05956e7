"""AC on all of PGLib-OPF that a quick run allows, against its published costs."""

import os
import random
import re
import statistics
import subprocess
from collections import Counter
from pathlib import Path

from common import table, tables_of
from harness import TIELINE, parse_json

MOST_BUSES, MOST_BUSES_FOR_AGENTS, PATIENCE_S = 3400, 2400, 60
ARBITRARY_BUSES, ARBITRARY_AREAS = range(30, 794), 16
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


def published_cases(part):
    """(path, buses, cost) of each case of the library; none if there is no checkout."""
    if not os.environ.get("TIELINE_PGLIB"):
        print(f"\nSkipped {part}: TIELINE_PGLIB is not set")
        return []
    root = Path(os.environ["TIELINE_PGLIB"])
    return [
        (next(root.rglob(f"{name}.m")), int(buses), float(cost))
        for name, buses, cost in ROW.findall((root / "BASELINE.md").read_text())
        if int(buses) <= MOST_BUSES
    ]


def library(folder, repeats):
    """AC on PGLib-OPF up to 3,400 buses, in the checkout that TIELINE_PGLIB names."""
    rows = [row(*case) for case in published_cases("library")]
    if not rows:
        return
    rows.sort(key=lambda r: (r[1] == "optimal", r[2] in ("optimal", None), -(r[3] or 0)))
    table("The worst of PGLib", ["Case", "Central", "8 agents", "Rounds"], rows[:8])
    cuts = statistics.quantiles((r[3] for r in rows if r[2] == "optimal"), n=20)
    print(f"\nCentral: {dict(Counter(r[1] for r in rows))}")
    print(f"Agents: {dict(Counter(r[2] for r in rows if r[2]))}")
    print(f"Rounds: median {cuts[9]:.0f}, 95th percentile {cuts[18]:.0f}")


def grown_areas(case, count, draw):
    """Each bus's area, by a breadth-first search that starts from `count` random buses at once."""
    neighbours = {int(bus[0]): [] for bus in case["bus"] if bus[1] != 4}
    for start, end in case["branch"][case["branch"][:, 10] > 0, :2].astype(int).tolist():
        if start in neighbours and end in neighbours:
            neighbours[start].append(end)
            neighbours[end].append(start)
    queue = draw.sample(sorted(neighbours), count)
    area_of = {bus: area for area, bus in enumerate(queue, 1)}
    for bus in queue:
        for other in neighbours[bus]:
            if other not in area_of:
                area_of[other] = area_of[bus]
                queue.append(other)
    return area_of


def arbitrary_row(folder, path, published):
    area_of = grown_areas(tables_of(path, folder), ARBITRARY_AREAS, random.Random(path.stem))
    areas = folder / "areas.csv"
    areas.write_text("".join(f"{bus},{area}\n" for bus, area in area_of.items()))
    agents = solve(path, "--simulate", "--areas", areas)
    return path.stem.replace("pglib_opf_case", "PGLib "), judge(agents, published), agents["rounds"]


def arbitrary(folder, repeats):
    """The same from 30 to 793 buses, in 16 areas grown from random buses."""
    cases = [case for case in published_cases("arbitrary") if case[1] in ARBITRARY_BUSES]
    if not cases:
        return
    rows = (arbitrary_row(folder, path, cost) for path, _, cost in cases)
    rows = table("PGLib in arbitrary areas", ["Case", "16 agents", "Rounds"], rows)
    rounds = [count for _, status, count in rows if status == "optimal"]
    print(f"\nAgents: {dict(Counter(status for _, status, _ in rows))}")
    print(f"Rounds: median {statistics.median(rounds):.0f}, most {max(rounds):.0f}")
    print(f"Over 100 rounds or not optimal: {len(rows) - sum(count <= 100 for count in rounds)}")
