"""Large grids and large fleets."""

import random
import re
import statistics
from collections import Counter
from pathlib import Path

from common import reference, same_cost, table, timed
from fleets import Fleet
from grids import write_case
from harness import CASES, run_json
from tiles import tiled

FLEETS = [(shape, areas, (1, 20, 200)) for shape in ("tree", "lattice") for areas in (10, 100)]
FLEETS.append(("tree", 1000, (1, 20, 200)))  # these take a quarter of an hour


def large(folder, repeats):
    """Rounds on the largest public cases."""

    def row(name, areas):
        path = CASES / f"pglib/pglib_opf_case{name}.m"
        alone, central = timed("solve", path, "--central")
        seconds, result = timed("solve", path, "--areas", areas)
        same_cost(name, result["objective"], central["objective"], 1e-4)
        error = f"{result['objective'] / central['objective'] - 1:.1e}"
        return [
            f"PGLib {name}",
            central["objective"],
            alone,
            areas,
            result["rounds"],
            seconds,
            error,
        ]

    header = ["Case", "Central cost", "Central (s)", "Daemons", "Rounds", "Time (s)", "Cost error"]
    cases = [("1354_pegase", 8), ("2000_goc", 16), ("10000_goc", 32)]
    table("Large grids", header, (row(*case) for case in cases))


def combinations(folder):
    """Seeded draws of case, model, areas and load with a central optimum, and their results."""
    cases = list(reference("ac_cost", 5, 2000))
    for seed in range(10000):
        draw = random.Random(seed)
        name, path, _ = draw.choice(cases)
        load, model = round(draw.uniform(0.6, 1.2), 2), draw.choice(["ac", "dc"])
        scaled = folder / "scaled.m"
        scaled.write_bytes(
            path.read_bytes() + b"\nmpc.bus(:, 3:4) = %r * mpc.bus(:, 3:4);\n" % load
        )
        central = run_json("solve", scaled, "--central", "--model", model, code=None)
        if central["status"] == "optimal":
            areas = min(draw.choice([2, 3, 4, 6, 8, 12, 16]), len(central["buses"]))
            options = ["--model", model, "--areas", areas, "--seed", seed, "--timeout", 60]
            result = run_json("solve", scaled, "--simulate", *options, code=None)
            if result["status"] == "optimal":
                is_true = abs(result["objective"] / central["objective"] - 1) <= 1e-4
                result["status"] = "optimal" if is_true else "falsely optimal"
            yield [name, model, areas, load, seed, result["status"], result["rounds"]]


def sweep(folder, repeats):
    """300 seeded combinations of case, areas and load, in the simulator."""
    rows = [row for _, row in zip(range(300), combinations(folder), strict=False)]
    rows.sort(key=lambda row: (row[5] == "optimal", -row[6]))
    header = ["Case", "Model", "Areas", "Load", "Seed", "Status", "Rounds"]
    table("The worst of 300 combinations", header, rows[:6])
    cuts = statistics.quantiles((row[6] for row in rows), n=20)
    print(f"\nStatuses: {dict(Counter(row[5] for row in rows))}")
    print(f"Rounds: median {cuts[9]:.0f}, 95th percentile {cuts[18]:.0f}")


def processor_seconds(pid):
    return (
        sum(int(f.read_text().split()[0]) for f in Path(f"/proc/{pid}/task").glob("*/schedstat"))
        / 1e9
    )


def agent_row(areas, buses, folder):
    path = write_case(tiled(areas, buses), folder / "tiles.m")
    fleet = Fleet(folder / f"fleet-{areas}-{buses}", case=path).start()
    try:
        pids = [process.pid for process in fleet.processes.values()]
        fleet.solve()  # so that every connection has been made
        before = sum(map(processor_seconds, pids))
        result = fleet.solve()
        used = sum(map(processor_seconds, pids)) - before
        texts = [Path(f"/proc/{pid}/status").read_text() for pid in pids]
    finally:
        fleet.close()
    peak = max(int(re.search(r"VmHWM:\s*(\d+)", text)[1]) for text in texts)
    return [buses, areas, result["rounds"], 1000 * used / areas / result["rounds"], peak / 1024]


def agents(folder, repeats):
    """A deployed agent's time per round and peak memory as the grid grows."""
    header = ["Buses per area", "Agents", "Rounds", "CPU per round (ms)", "Peak memory (MB)"]
    table("An agent", header, (agent_row(areas, 100, folder) for areas in (9, 90)))


def sizing(folder, repeats):
    """Rounds, bytes and time to a result for 10 to 1,000 simulated agents."""

    def rows():
        for shape, areas, round_trips in FLEETS:
            path = write_case(tiled(areas, 10, shape), folder / "tiles.m")
            cost = timed("solve", path, "--central")[1]["objective"]
            for round_trip in round_trips:
                options = [
                    "--areas",
                    "case",
                    "--delay",
                    round_trip * 0.45,
                    "--jitter",
                    round_trip / 10,
                ]
                result = timed("solve", path, "--simulate", *options, "--timeout", 3600)[1]
                same_cost(f"{areas} agents", result["objective"], cost, 1e-4)
                sent = [result["messages"] / areas, result["bytes"] / areas / 1000]
                yield [
                    shape,
                    areas,
                    round_trip,
                    result["rounds"],
                    *sent,
                    result["simulated_seconds"],
                ]

    header = [
        "Shape",
        "Agents",
        "Round trip (ms)",
        "Rounds",
        "Messages per agent",
        "kB per agent",
        "Time (s)",
    ]
    table("Sizing", header, rows())
