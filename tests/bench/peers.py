"""The same problems for Ipopt, PYPOWER and Clarabel. Each function returns another, which solves
once and gives (seconds, cost). Building a model is never timed, except in PYPOWER."""

import copy
import time
from types import SimpleNamespace

import casadi as ca
import cvxpy as cp
import numpy as np
import scipy.sparse as sparse
from pypower import api as pypower

QUIET_IPOPT = {"print_time": False, "record_time": True, "ipopt.print_level": 0, "ipopt.sb": "yes"}


def per_unit(case):
    """What is in service, in p.u., with incidence matrices."""
    base, bus = case["baseMVA"], case["bus"][case["bus"][:, 1] != 4]
    on = case["gen"][:, 7] > 0
    gen, branch = case["gen"][on], case["branch"][case["branch"][:, 10] > 0]
    index = {number: k for k, number in enumerate(bus[:, 0])}

    def incidence(numbers):
        places = ([index[number] for number in numbers], range(len(numbers)))
        return sparse.csc_matrix((np.ones(len(numbers)), places), (len(bus), len(numbers)))

    tap = np.where(branch[:, 8] == 0, 1, branch[:, 8])
    ratio = tap * np.exp(1j * np.radians(branch[:, 9]))
    y = 1 / (branch[:, 2] + 1j * branch[:, 3])
    y_tt = y + 0.5j * branch[:, 4]
    has_angles = (np.abs(branch[:, 11:13]) < 90).all(axis=1) & branch[:, 11:13].any(axis=1)
    return SimpleNamespace(
        base=base, bus=bus, gen=gen, branch=branch, tap=tap, costs=case["gencost"][: len(on)][on],
        at=incidence(gen[:, 0]), start=incidence(branch[:, 0]), end=incidence(branch[:, 1]),
        y_ff=y_tt / tap**2, y_ft=-y / ratio.conj(), y_tf=-y / ratio, y_tt=y_tt,
        rated=np.flatnonzero(branch[:, 5]), rating=branch[:, 5] / base,
        angled=np.flatnonzero(has_angles), angles=np.radians(branch[:, 11:13]),
    )  # fmt: skip


def coefficients(grid):
    """Quadratic, linear and constant costs per p.u.; zero for a piecewise cost."""
    rows = [np.r_[0, 0, 0, row[4 : 4 + int(row[3])]][-3:] * (row[0] == 2) for row in grid.costs]
    return (np.array(rows) * [grid.base**2, grid.base, 1]).T


def segments(grid):
    """For each piecewise cost: its generator, and its lines' slopes per p.u. and intercepts."""
    for k, row in enumerate(grid.costs):
        if row[0] == 1:
            x, y = row[4 : 4 + 2 * int(row[3])].reshape(-1, 2).T
            slope = np.diff(y) / np.diff(x)
            yield k, slope * grid.base, y[:-1] - slope * x[:-1]


def end_flows(grid, times, w_from, w_to, real, imaginary):
    """P and Q into both ends, from |V|^2 and the parts of V_from conj(V_to)."""

    def end(own, mutual, w, sign):
        return (
            times(own.real, w) + times(mutual.real, real) + times(sign * mutual.imag, imaginary),
            times(-own.imag, w) - times(mutual.imag, real) + times(sign * mutual.real, imaginary),
        )

    return end(grid.y_ff, grid.y_ft, w_from, 1), end(grid.y_tt, grid.y_tf, w_to, -1)


def ipopt_ac(case):
    """Polar voltages and exact derivatives, from a flat start."""
    g = per_unit(case)
    pieces = list(segments(g))
    sizes = [len(g.bus), len(g.bus), len(g.gen), len(g.gen), len(pieces)]
    x = ca.SX.sym("x", sum(sizes))
    va, vm, p, q, above = ca.vertsplit(x, np.r_[0, np.cumsum(sizes)].tolist())
    at, start, end = (ca.DM(matrix) for matrix in (g.at, g.start, g.end))
    angle, v_from, v_to = (start - end).T @ va, start.T @ vm, end.T @ vm
    product = v_from * v_to
    ends = end_flows(
        g,
        lambda a, b: ca.DM(a) * b,
        v_from**2,
        v_to**2,
        product * ca.cos(angle),
        product * ca.sin(angle),
    )
    rows = []
    for part, (output, sign) in enumerate([(p, 1), (q, -1)]):
        drawn = (g.bus[:, 2 + part] + sign * ca.DM(g.bus[:, 4 + part]) * vm**2) / g.base
        rows.append((at @ output - drawn - start @ ends[0][part] - end @ ends[1][part], 0, 0))
    for active, reactive in ends if len(g.rated) else ():
        rows.append(((active**2 + reactive**2)[g.rated], -np.inf, g.rating[g.rated] ** 2))
    if len(g.angled):
        rows.append((angle[g.angled], *g.angles[g.angled].T))
    rows += [(above[i] - slope * p[k], low, np.inf) for i, (k, slope, low) in enumerate(pieces)]
    square, linear, constant = coefficients(g)
    cost = ca.dot(square, p**2) + ca.dot(linear, p) + constant.sum() + ca.sum1(above)
    problem = {"x": x, "f": cost, "g": ca.vertcat(*(row[0] for row in rows))}
    solver = ca.nlpsol("ac", "ipopt", problem, QUIET_IPOPT)

    is_reference = g.bus[:, 1] == 3
    flat = np.full(len(g.bus), np.radians(g.bus[is_reference, 8][0]))
    room, free = np.where(is_reference, 0, np.inf), np.full(len(pieces), np.inf)
    lower = np.r_[flat - room, g.bus[:, 12], g.gen[:, 9] / g.base, g.gen[:, 4] / g.base, -free]
    upper = np.r_[flat + room, g.bus[:, 11], g.gen[:, 8] / g.base, g.gen[:, 3] / g.base, free]
    middle = (g.gen[:, 8] + g.gen[:, 9]) / 2 / g.base
    first = np.r_[flat, np.ones(len(g.bus)), middle, np.zeros(sizes[3] + sizes[4])]
    low, high = (
        np.concatenate([np.broadcast_to(r[k], r[0].numel()) for r in rows]) for k in (1, 2)
    )

    def solve():
        found = solver(x0=first, lbx=lower, ubx=upper, lbg=low, ubg=high)
        return solver.stats()["t_wall_total"], float(found["f"])

    return solve


def pypower_ac(case):
    """The cost is None where it fails."""
    case = copy.deepcopy(case)
    if not case["branch"][:, 5].any():
        case["branch"][0, 5] = 99 * case["baseMVA"]  # it cannot take a case with no rating at all

    def solve():
        start = time.perf_counter()
        try:
            solved = pypower.runopf(case, pypower.ppoption(VERBOSE=0, OUT_ALL=0))
        except (ValueError, TypeError, IndexError):
            solved = {"success": False}
        seconds = time.perf_counter() - start
        if not solved["success"]:
            return seconds, None
        # With a single generator it reports a cost of 0, though its dispatch is right.
        return seconds, solved["f"] or pypower.totcost(solved["gencost"], solved["gen"][:, 1]).sum()

    return solve


def linear_limits(g, p, model):
    flow = cp.Variable(len(g.branch))
    limits = [g.at @ p - (g.start - g.end) @ flow == (g.bus[:, 2] + g.bus[:, 4]) / g.base]
    if len(g.rated):
        limits += [flow[g.rated] <= g.rating[g.rated], flow[g.rated] >= -g.rating[g.rated]]
    if model == "dc":
        va = cp.Variable(len(g.bus))
        angle = (g.start - g.end).T @ va
        drop = cp.multiply(g.branch[:, 3] * g.tap, flow) + np.radians(g.branch[:, 9])
        limits += [angle == drop, va[np.flatnonzero(g.bus[:, 1] == 3)] == 0]
        if len(g.angled):
            least, most = g.angles[g.angled].T
            limits += [angle[g.angled] >= least, angle[g.angled] <= most]
    return limits


def cone_limits(g, p):
    """Jabr's form, with one product of voltages for each pair of joined buses."""
    pairs, first, pair_of = np.unique(
        np.sort(g.branch[:, :2]), axis=0, return_index=True, return_inverse=True
    )
    pair_of = pair_of.ravel()
    w, q = cp.Variable(len(g.bus)), cp.Variable(len(g.gen))
    c, s = cp.Variable(len(pairs)), cp.Variable(len(pairs))
    w_from, w_to, real = g.start.T @ w, g.end.T @ w, c[pair_of]
    imaginary = cp.multiply(np.sign(g.branch[:, 1] - g.branch[:, 0]), s[pair_of])
    ends = end_flows(g, cp.multiply, w_from, w_to, real, imaginary)
    limits = [w >= g.bus[:, 12] ** 2, w <= g.bus[:, 11] ** 2]
    limits += [
        q >= np.maximum(g.gen[:, 4] / g.base, -1e3),
        q <= np.minimum(g.gen[:, 3] / g.base, 1e3),
    ]
    limits.append(cp.SOC((w_from + w_to)[first], cp.vstack([2 * c, 2 * s, (w_from - w_to)[first]])))
    for part, (output, sign) in enumerate([(p, 1), (q, -1)]):
        drawn = (g.bus[:, 2 + part] + cp.multiply(sign * g.bus[:, 4 + part], w)) / g.base
        limits.append(g.at @ output == drawn + g.start @ ends[0][part] + g.end @ ends[1][part])
    for end in ends if len(g.rated) else ():
        limits.append(cp.SOC(g.rating[g.rated], cp.vstack([part[g.rated] for part in end])))
    if len(g.angled):
        least, most = (cp.multiply(np.tan(a), real[g.angled]) for a in g.angles[g.angled].T)
        limits += [imaginary[g.angled] >= least, imaginary[g.angled] <= most]
    return limits


def clarabel(case, model):
    """Model dc, dispatch or soc. The cost is None where it does not converge fully."""
    g = per_unit(case)
    p = cp.Variable(len(g.gen))
    square, linear, constant = coefficients(g)
    cost = cp.quad_form(p, sparse.diags(square), assume_PSD=True) + linear @ p + constant.sum()
    cost += sum(cp.max(slope * p[k] + low) for k, slope, low in segments(g))
    limits = [p >= g.gen[:, 9] / g.base, p <= g.gen[:, 8] / g.base]
    limits += cone_limits(g, p) if model == "soc" else linear_limits(g, p, model)
    scale = max(1, np.median(linear))
    problem = cp.Problem(cp.Minimize(cost / scale), limits)

    def solve():
        try:
            problem.solve(solver=cp.CLARABEL, warm_start=False)
        except cp.SolverError:
            return np.nan, None
        is_solved = problem.status == cp.OPTIMAL
        return problem.solver_stats.solve_time, problem.value * scale if is_solved else None

    return solve
