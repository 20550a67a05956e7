"""One agent's warm solve beside Ipopt's, on the very same program."""

import statistics
import subprocess
from collections import defaultdict

import casadi as ca

from common import same_cost, table
from grids import write_case
from harness import BUILD
from peers import QUIET_IPOPT
from tiles import tiled

WARM = {
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mu_init": 1e-6,
    "ipopt.warm_start_bound_push": 1e-9,
    "ipopt.warm_start_mult_bound_push": 1e-9,
}


def warm_ipopt(lines):
    """Yields the time and the area's own cost of each solve."""
    scale = lines["area"][0][1]
    x, z = ca.SX.sym("x", len(lines["variable"])), ca.SX.sym("z", len(lines["shared"]))
    value = [*ca.vertsplit(x), 1]
    forms = defaultdict(lambda: ca.SX(0))
    for form, a, b, factor in lines["term"]:
        forms[form] += factor * value[int(a)] * value[int(b)]
    rows = [
        forms[form] + sum(forms[form + k + 1] ** 2 for k in range(int(squares)))
        for form, squares, _, _ in lines["row"]
    ]
    cost = total = sum(factor * value[int(v)] ** degree for v, degree, factor in lines["power"])
    for i, (weight, *terms) in enumerate(lines["shared"]):
        s = sum(value[int(v)] * factor for v, factor in zip(terms[::2], terms[1::2], strict=True))
        total = total + weight * s**2 / 2 - z[i] * s
    problem = {"x": x, "p": z, "f": total / scale, "g": ca.vertcat(*rows)}
    cold, warm = (ca.nlpsol("area", "ipopt", problem, QUIET_IPOPT | more) for more in ({}, WARM))
    lower, upper, first = zip(*lines["variable"], strict=True)
    low, high = list(zip(*lines["row"], strict=True))[2:]
    solver, start = cold, {"x0": first}
    for prices in lines["prices"]:
        found = solver(p=prices, lbx=lower, ubx=upper, lbg=low, ubg=high, **start)
        yield solver.stats()["t_wall_total"], float(ca.evalf(ca.substitute(cost, x, found["x"])))
        solver, start = warm, {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}


def row(buses, folder):
    path = write_case(tiled(4, buses), folder / "tiles.m")
    command = [BUILD / "tests/bench/local-solve", path, "case", "200"]
    lines = defaultdict(list)
    for line in subprocess.check_output(command, text=True).splitlines():
        kind, *numbers = line.split()
        lines[kind].append([float(number) for number in numbers])
    others = list(warm_ipopt(lines))
    for own, other in zip(lines["solved"], others, strict=True):
        same_cost("Ipopt", other[1], own[1], 1e-4)
    own, other = (
        1e6 * statistics.median(t for t, _ in runs[1:]) for runs in (lines["solved"], others)
    )
    return [buses, own, other, other / own]


def local(folder, repeats):
    """A warm local solve beside Ipopt's."""
    header = ["Buses in the area", "Tieline (µs)", "Ipopt (µs)", "Ipopt / Tieline"]
    table("A warm local solve", header, (row(buses, folder) for buses in (10, 100)))
