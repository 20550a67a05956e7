"""Whole solves beside the central solvers."""

import statistics

import peers
from common import median_of, reference, same_cost, table, tables_of, timed


def ac_row(name, path, cost, folder, repeats):
    case = tables_of(path, folder)
    solve_with_ipopt, times = peers.ipopt_ac(case), []
    # In turns, so that a machine whose speed drifts is fair to all three.
    for _ in range(repeats):
        central, result = timed("solve", path, "--central")
        same_cost(f"{name}: tieline --central", result["objective"], cost, 1e-6)
        daemons, result = timed("solve", path, "--areas", 8)
        same_cost(f"{name}: daemons", result["objective"], cost, 1e-4)
        ipopt, found = solve_with_ipopt()
        same_cost(f"{name}: Ipopt", found, cost, 1e-5)
        times.append((central, daemons, ipopt))
    central, daemons, ipopt = map(statistics.median, zip(*times, strict=True))
    area = {bus["id"]: bus["area"] for bus in result["buses"]}
    ends = [{area[branch["from"]], area[branch["to"]]} for branch in result["branches"]]
    links = len({frozenset(pair) for pair in ends if len(pair) == 2})
    return [name, len(area), central, daemons, ipopt, ipopt / central, daemons / ipopt,
            result["rounds"], result["bytes"] / links / 1000]  # fmt: skip


def ac(folder, repeats):
    """AC: centrally and with eight daemons, beside Ipopt."""
    header = ["Case", "Buses", "Central (s)", "8 daemons (s)", "Ipopt (s)"]
    header += ["Ipopt / central", "Daemons / Ipopt", "Rounds", "kB per link"]
    cases = reference("ac_cost", 69, 2869)
    rows = table("AC", header, (ac_row(*case, folder, repeats) for case in cases))
    mean = statistics.geometric_mean(row[5] for row in rows if row[1] >= 118)
    print(f"\nIpopt / central, geometric mean from 118 buses: {mean:.3g}")
    print(f"Daemons / Ipopt, worst from 300 buses: {max(r[6] for r in rows if r[1] >= 300):.3g}")


def pypower_row(name, path, cost, folder, repeats):
    daemons, result = median_of(repeats, lambda: timed("solve", path, "--areas", 8))
    same_cost(f"{name}: daemons", result["objective"], cost, 1e-4)
    other, found = peers.pypower_ac(tables_of(path, folder))()
    # It leaves out some limits, and then solves another problem.
    is_solved = found and abs(found / cost - 1) < 1e-4
    return [name, daemons, *([other, other / daemons] if is_solved else [None, None])]


def pypower(folder, repeats):
    """AC with eight daemons beside PYPOWER, which runs once."""
    header = ["Case", "8 daemons (s)", "PYPOWER (s)", "PYPOWER / daemons"]
    cases = reference("ac_cost", 69, 2869)
    table("PYPOWER", header, (pypower_row(*case, folder, repeats) for case in cases))


def convex_row(name, path, folder, repeats):
    case, row = tables_of(path, folder), [name]
    for model in ("dc", "dispatch", "soc"):

        def solve(model=model):
            result = timed("solve", path, "--central", "--model", model)[1]
            return result["seconds"], result["objective"]

        own, cost = median_of(repeats, solve)
        other, found = median_of(repeats, peers.clarabel(case, model))
        if found:
            same_cost(f"{name}: Clarabel on {model}", found, cost, 1e-4)
        row += [1000 * own, other / own if found else None]
    return row


def convex(folder, repeats):
    """The convex models, centrally, beside Clarabel."""
    header = ["Case"]
    for model in ("dc", "dispatch", "soc"):
        header += [f"`{model}` (ms)", "Clarabel / Tieline"]
    cases = reference("dc_cost", 118, 2869)
    table("Convex models", header, (convex_row(n, p, folder, repeats) for n, p, _ in cases))
