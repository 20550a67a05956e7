"""Small grids made for the tests, and PYPOWER's answers for them."""

import copy
import functools
import pickle

import numpy as np
from pypower import api as pypower

# Two generators, 100 MW of load at bus 3, and a triangle of equal lines, one rated 40 MW.
TRIANGLE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 110 1 1.1 0.9;
  2 2 0 0 0 0 2 1 0 110 1 1.1 0.9;
  3 1 100 20 0 0 2 1 0 110 1 1.1 0.9;
];
mpc.gen = [
  1 50 0 80 -80 1 100 1 200 0;
  2 50 0 80 -80 1 100 1 200 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 0 0 0 0 0 1 -360 360;
  1 3 0.01 0.1 0 40 0 0 0 0 1 -360 360;
  2 3 0.01 0.1 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0 10 0;
  2 0 0 3 0 30 0;
];
"""
OVERLOAD = ("3 1 100 20", "3 1 5000 20")

# Edits that give the triangle quadratic costs.
# By hand, with the line's limit ignored: the cheap unit gives 70 MW and the dear one 30.
QUADRATIC = [("3 0 10 0", "3 0.1 10 0"), ("3 0 30 0", "3 0.2 12 0")]
LOSSLESS_COST = 0.1 * 70**2 + 10 * 70 + 0.2 * 30**2 + 12 * 30


def triangle(folder, *edits):
    """Writes TRIANGLE with each (old, new) text replaced."""
    text = TRIANGLE
    for old, new in edits:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    path = folder / "triangle.m"
    path.write_text(text)
    return path


def random_case(seed):
    """A meshed grid of 8 to 20 buses with taps, a phase shifter, shunts and one line that binds."""
    draw = np.random.default_rng(seed)
    count = int(draw.integers(8, 21))
    numbers = draw.permutation(np.arange(1, 5 * count))[:count]
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 110, 1, 1.06, 0.94], (count, 1))
    bus[:, 0] = numbers
    bus[:, 2] = draw.uniform(5, 30, count)
    bus[:, 3] = bus[:, 2] * draw.uniform(0.1, 0.35, count)
    bus[1, 4:6] = 1.5, 6
    sites = [0, count // 3, 2 * count // 3, count - 1, count - 1]
    bus[sites, 1] = 2
    bus[0, [1, 8]] = 3, draw.uniform(-20, 20)
    bus[1:, 8] = bus[0, 8]

    load = bus[:, 2].sum()
    gen = np.zeros((len(sites), 21))
    gen[:, :10] = [0, load / len(sites), 0, 0, -60, 1.02, 100, 1, 0.6 * load, 0]
    gen[:, 0] = numbers[sites]
    gen[:, 3] = draw.uniform(50, 90, len(sites))
    gencost = np.tile([2.0, 0, 0, 3, 0, 0, 0], (len(sites), 1))
    gencost[:, 4:] = draw.uniform([0.02, 10, 0], [0.1, 30, 100], (len(sites), 3))

    pairs = [(k, (k + 1) % count) for k in range(count)] + [(0, 1)]
    pairs += [draw.choice(count, 2, replace=False) for _ in range(count // 3)]
    branch = np.tile([0.0, 0, 0, 0, 0.02, 900, 0, 0, 0, 0, 1, -360, 360], (len(pairs), 1))
    branch[:, :2] = numbers[np.array(pairs)]
    branch[:, 3] = draw.uniform(0.03, 0.12, len(pairs))
    branch[:, 2] = branch[:, 3] * draw.uniform(0.1, 0.4, len(pairs))
    branch[2, 8] = draw.uniform(0.97, 1.03)
    branch[4, 8:10] = 1.01, draw.uniform(-2, 2)

    case = {"version": "2", "baseMVA": 100.0}
    case |= {"bus": bus, "gen": gen, "branch": branch, "gencost": gencost}
    flows = np.abs(optimum(case, "dc")["branch"][:, 13])
    branch[flows.argmax(), 5] = 0.9 * flows.max()
    return case


def write_case(case, path):
    lines = [f"function mpc = {path.stem}", "mpc.version = '2';"]
    lines.append(f"mpc.baseMVA = {case['baseMVA']};")
    for name in ("bus", "gen", "branch", "gencost"):
        rows = ("\t" + "\t".join(f"{cell:.17g}" for cell in row) + ";" for row in case[name])
        lines += [f"mpc.{name} = [", *rows, "];"]
    path.write_text("\n".join(lines) + "\n")
    return path


def optimum(case, model, objective="cost", line_limits=True):
    """PYPOWER's solved case, with the objective under "f"."""
    case = copy.deepcopy(case)
    if objective == "loss":
        case["gencost"] = np.tile([2.0, 0, 0, 3, 0, 1, 0], (len(case["gen"]), 1))
    # PYPOWER fails on a case with no rating at all, so "none" is one that is out of reach.
    rating = case["branch"][:, 5]
    rating[(rating == 0) | (not line_limits)] = 50 * case["baseMVA"]
    return solve_pickled(pickle.dumps(case), model)


@functools.cache
def solve_pickled(case, model):
    """PYPOWER takes a second or two, and each back end asks about the same case."""
    tight = {f"PDIPM_{name}TOL": 1e-8 for name in ("FEAS", "GRAD", "COMP", "COST")}
    solve = pypower.rundcopf if model == "dc" else pypower.runopf
    solved = solve(pickle.loads(case), pypower.ppoption(VERBOSE=0, OUT_ALL=0, **tight))
    assert solved["success"]
    return solved


def power_flow(case):
    solved, success = pypower.runpf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-9))
    assert success
    return solved


def column(result, array, key):
    return np.array([item[key] for item in result[array]])
