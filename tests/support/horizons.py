"""A scenario's horizon in cvxpy and in casadi, and a checker of days, with none of Tieline's code.

It follows docs/scenarios.md, for profiles with one row a step and cases with every row in service.
"""

import csv
from types import SimpleNamespace

import casadi
import cvxpy
import numpy as np
import pytest
import yaml

from checker import load_case, load_lab69


def polynomial(*rising):
    return lambda x: sum(c * x**power for power, c in enumerate(rising))


def pieces(row):
    """A row of gencost, as functions of which it is the greatest."""
    count = int(row[3])
    if row[0] == 2:
        return [polynomial(*row[4 : 4 + count][::-1])]
    x, y = row[4 : 4 + 2 * count : 2], row[5 : 5 + 2 * count : 2]
    slopes = np.diff(y) / np.diff(x)
    return [polynomial(y[k] - slope * x[k], slope) for k, slope in enumerate(slopes)]


class Day:
    def __init__(self, path):
        self.file = file = yaml.safe_load(path.read_text())
        is_lab = file["case"].endswith("lab69.m")
        self.case = case = load_lab69() if is_lab else load_case(path.parent / file["case"])
        case["branch"] = case["branch"][case["branch"][:, 10] != 0]  # those that are closed
        with open(path.parent / file["profiles"], newline="") as text:
            self.rows = list(csv.DictReader(text))
        self.hours, self.horizon = file["step_minutes"] / 60, file["horizon"]
        self.place = {int(number): i for i, number in enumerate(case["bus"][:, 0])}
        self.loads = [{}] * len(self.place)
        for entry in file.get("loads", []):
            for number in entry.get("buses", self.place):
                self.loads[self.place[number]] = entry
        self.ends = [(self.place[row[0]], self.place[row[1]]) for row in case["branch"]]
        self.limits = [row[5] or np.inf for row in case["branch"]]
        for entry in file.get("links", []):
            for k, row in enumerate(case["branch"]):
                if {row[0], row[1]} <= set(entry.get("between", self.place)):
                    self.limits[k] = entry["limit_mw"]
        self.devices = self.read_devices()

    def read_devices(self):
        generators, costs, devices = self.case["gen"], self.case["gencost"], {}
        for g, row in enumerate(generators):
            devices[g + 1] = {
                "bus": row[0],
                "p_min_mw": row[9],
                "p_max_mw": row[8],
                "q": (row[4], row[3]),
                "pieces": pieces(costs[g]),
                "q_cost": pieces(costs[g + len(generators)])[0]
                if costs[len(generators) :].size
                else None,
            }
        named = set()
        for kind in ("generators", "solar", "imports", "storage"):
            for entry in self.file.get(kind, []):
                row = entry.get("row", len(devices) + 1)
                named.add(row)
                device = devices.setdefault(row, {"p_min_mw": 0, "q": (0, 0), "q_cost": None})
                device |= entry
                if "cost" in entry or kind != "generators":
                    terms = (entry.get("cost", {}).get(f"c{k}", 0) for k in range(3))
                    device["pieces"] = [polynomial(*terms)]
                if "q_max_mvar" in entry:
                    device["q"] = (-entry["q_max_mvar"], entry["q_max_mvar"])
                if kind == "imports":
                    device["p_min_mw"] = -entry.get("export_limit_mw", 0)
                if kind == "storage":
                    device["p_min_mw"] = -entry.get("charge_mw", entry["power_mw"])
        keeps = self.file.get("case_generators", "keep") == "keep"
        return {row: device for row, device in devices.items() if keeps or row in named}

    def value(self, figure, step):
        if not isinstance(figure, str):
            return figure
        at = step % self.file["steps"] if self.file.get("repeat") else min(step, len(self.rows) - 1)
        return float(self.rows[at][figure])

    def load(self, step):
        factors = [e.get("scale", 1) * self.value(e.get("profile", 1), step) for e in self.loads]
        return self.case["bus"][:, 2] * factors, self.case["bus"][:, 3] * factors

    def available(self, device, step):
        size = next(
            device[k] for k in ("limit_mw", "peak_mw", "power_mw", "p_max_mw") if k in device
        )
        return self.value(size, step) * self.value(device.get("profile", 1), step)

    def soc_after(self, store, soc, charge, discharge):
        stored = charge * store.get("charge_efficiency", 1)
        stored -= discharge / store.get("discharge_efficiency", 1)
        kept = (1 - store.get("self_discharge_per_h", 0)) ** self.hours
        return kept * soc + stored * self.hours / store["capacity_mwh"]

    def state_before(self, result, step):
        """Each device's last output and state of charge."""
        if step == 0:
            return {row: (d.get("initial_mw"), d.get("soc")) for row, d in self.devices.items()}
        last = result["steps"][step - 1]
        return {d["row"]: (d["p_mw"], d.get("soc")) for d in last["generators"] + last["storage"]}


def add_device(day, tool, device, steps, state):
    """Returns its output in each step, and its cost."""
    (last, soc), outputs, cost = state, [], 0
    for step in steps:
        p = tool.variable(device["p_min_mw"], day.available(device, step))
        if "ramp_mw_per_h" in device and last is not None:
            ramp = device["ramp_mw_per_h"] * day.hours
            tool.require(p - last <= ramp, last - p <= ramp)
        per_hour = device["pieces"][0](p)
        if len(device["pieces"]) > 1:
            per_hour = tool.variable()
            tool.require(*(per_hour >= piece(p) for piece in device["pieces"]))
        per_hour = per_hour + day.value(device.get("price", 0), step) * p
        if soc is not None:
            charge = tool.variable(0, -device["p_min_mw"])
            discharge = tool.variable(0, device["power_mw"])
            soc = day.soc_after(device, soc, charge, discharge)
            tool.require(p == discharge - charge)
            tool.require(soc >= device.get("soc_min", 0), soc <= device.get("soc_max", 1))
            per_hour = per_hour + device.get("wear_cost", 0) * (charge + discharge)
        cost, last = cost + per_hour * day.hours, p
        outputs.append(p)
    if soc is not None:
        cost = cost - device.get("energy_value", 0) * (soc - state[1]) * device["capacity_mwh"]
    return outputs, cost


def add_devices(day, tool, first, state, reactive=False):
    """Returns each step's surplus of P and Q at each bus, and the cost."""
    steps = range(first, first + day.horizon)
    surplus, cost = [[list(-part) for part in day.load(step)] for step in steps], 0
    for row, device in day.devices.items():
        outputs, device_cost = add_device(day, tool, device, steps, state[row])
        cost, at = cost + device_cost, day.place[device["bus"]]
        for (p_net, q_net), p in zip(surplus, outputs, strict=True):
            p_net[at] = p_net[at] + p
            if reactive:
                q = tool.variable(*device["q"])
                q_net[at] = q_net[at] + q
                cost = cost + (device["q_cost"](q) * day.hours if device["q_cost"] else 0)
    for (p_net, q_net), step in zip(surplus, steps, strict=True):
        for at, (p, q) in enumerate(zip(*day.load(step), strict=True)):
            if p > 0 and "shed_price" in day.file:
                shed = tool.variable(0, p)
                p_net[at], q_net[at] = p_net[at] + shed, q_net[at] + shed * (q / p)
                cost = cost + shed * day.file["shed_price"] * day.hours
    return surplus, cost


def toolbox(new_variable, require):
    def variable(lower=-np.inf, upper=np.inf):
        x = new_variable()
        if lower == upper:
            require(x == lower)
        else:
            require(*[x >= lower] * bool(lower > -np.inf), *[x <= upper] * bool(upper < np.inf))
        return x

    return SimpleNamespace(variable=variable, require=require)


def linear_optimum(day, model, first, state):
    """The cost of a horizon under `dispatch` or `dc`."""
    rows, case = [], day.case
    tool = toolbox(cvxpy.Variable, lambda *more: rows.extend(more))
    surplus, cost = add_devices(day, tool, first, state)
    incidence = np.zeros((len(day.ends), len(day.place)))
    for k, ends in enumerate(day.ends):
        incidence[k, ends] = 1, -1
    limits, branch = np.array(day.limits), case["branch"]
    for p_net, _ in surplus:
        flow = cvxpy.Variable(len(day.ends))
        rows.append(incidence.T @ flow == cvxpy.hstack(p_net) - case["bus"][:, 4])
        rows.append(cvxpy.abs(flow[np.isfinite(limits)]) <= limits[np.isfinite(limits)])
        if model == "dc":
            angle = cvxpy.Variable(len(day.place))
            reactance = branch[:, 3] * np.where(branch[:, 8], branch[:, 8], 1) / case["baseMVA"]
            across = incidence @ angle
            rows.append(cvxpy.multiply(reactance, flow) == across - np.radians(branch[:, 9]))
            rows += [angle[0] == 0, cvxpy.abs(across) <= np.radians(branch[:, 12])]
    problem = cvxpy.Problem(cvxpy.Minimize(cost), rows)
    problem.solve(solver="CLARABEL")
    assert problem.status == "optimal"
    return problem.value


def add_ac_network(day, opti, p_net, q_net):
    case, base = day.case, day.case["baseMVA"]
    vm, va = opti.variable(len(day.place)), opti.variable(len(day.place))
    opti.set_initial(vm, 1)
    opti.subject_to([opti.bounded(case["bus"][:, 12], vm, case["bus"][:, 11]), va[0] == 0])
    for row, (f, t), limit in zip(case["branch"], day.ends, day.limits, strict=True):
        y, tap = 1 / complex(row[2], row[3]), (row[8] or 1) * np.exp(1j * np.radians(row[9]))
        own = y + 0.5j * row[4]
        for i, j, y_ii, y_ij in (
            (f, t, own / abs(tap) ** 2, -y / tap.conj()),
            (t, f, own, -y / tap),
        ):
            both, cos, sin = vm[i] * vm[j], casadi.cos(va[i] - va[j]), casadi.sin(va[i] - va[j])
            p = base * (vm[i] ** 2 * y_ii.real + both * (y_ij.real * cos + y_ij.imag * sin))
            q = base * (-(vm[i] ** 2) * y_ii.imag + both * (y_ij.real * sin - y_ij.imag * cos))
            p_net[i], q_net[i] = p_net[i] - p, q_net[i] - q
            if limit < np.inf:
                opti.subject_to((p**2 + q**2) / limit**2 <= 1)
        opti.subject_to(opti.bounded(np.radians(row[11]), va[f] - va[t], np.radians(row[12])))
    for i, row in enumerate(case["bus"]):
        opti.subject_to([p_net[i] == row[4] * vm[i] ** 2, q_net[i] == -row[5] * vm[i] ** 2])


def ac_optimum(day, first, state):
    """The cost of a horizon under `ac`, in polar voltages, by Ipopt."""
    opti = casadi.Opti()
    tool = toolbox(opti.variable, lambda *rows: [opti.subject_to(row) for row in rows])
    surplus, cost = add_devices(day, tool, first, state, reactive=True)
    for p_net, q_net in surplus:
        add_ac_network(day, opti, p_net, q_net)
    opti.minimize(cost)
    quiet = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0, "tol": 1e-7}
    opti.solver("ipopt", {"print_time": False, "expand": True}, quiet)
    return opti.solve().value(cost)


def optimum(day, model, result, step):
    """The least cost of the step's horizon, from the state that the result had reached."""
    state = day.state_before(result, step)
    return (
        ac_optimum(day, step, state) if model == "ac" else linear_optimum(day, model, step, state)
    )


def check_device(day, number, point, state, slack):
    """Returns its cost."""
    device, (last, soc), p = day.devices[point["row"]], state, point["p_mw"]
    assert device["p_min_mw"] - 1e-12 <= p <= day.available(device, number) + 1e-12
    if "ramp_mw_per_h" in device and last is not None:
        assert abs(p - last) <= device["ramp_mw_per_h"] * day.hours + slack
    if soc is not None:
        after = day.soc_after(device, soc, max(-p, 0), max(p, 0))
        assert point["soc"] == pytest.approx(after, abs=1e-12)
        assert device.get("soc_min", 0) - 1e-7 <= after <= device.get("soc_max", 1) + 1e-7
    cost = max(piece(p) for piece in device["pieces"]) + device.get("wear_cost", 0) * abs(p)
    return (cost + day.value(device.get("price", 0), number) * p) * day.hours


def check_day(day, result, tolerance_pu):
    """Every limit, each store's dynamics, each bus's balance, and the costs."""
    slack = tolerance_pu * day.case["baseMVA"]
    for number, step in enumerate(result["steps"]):
        state, cost = day.state_before(result, number), 0
        assert step["step"] == number
        assert sorted(d["row"] for d in step["generators"] + step["storage"]) == sorted(state)
        net = -day.load(number)[0]
        for at, bus in enumerate(step["buses"]):
            net[at] += bus["shed_mw"] - day.case["bus"][at, 4] * bus["vm"] ** 2
            cost += bus["shed_mw"] * day.file.get("shed_price", 0) * day.hours
        for point in step["generators"] + step["storage"]:
            cost += check_device(day, number, point, state[point["row"]], slack)
            net[day.place[point["bus"]]] += point["p_mw"]
            q_cost = day.devices[point["row"]]["q_cost"]
            cost += q_cost(point["q_mvar"]) * day.hours if q_cost and result["model"] == "ac" else 0
        for flow, (f, t), limit in zip(step["branches"], day.ends, day.limits, strict=True):
            net[f] -= flow["p_from_mw"]
            net[t] -= flow["p_to_mw"]
            assert np.hypot(flow["p_from_mw"], flow["q_from_mvar"]) <= limit + slack
        assert np.abs(net).max() <= 3 * slack, f"step {number}"
        assert step["objective"] == pytest.approx(cost, rel=1e-9)
    assert result["objective"] == pytest.approx(sum(s["objective"] for s in result["steps"]))
