"""The branch-flow SDP of a simplified feeder in cvxpy, from what OpenDSS makes of the script.

It follows (2.10) of Laterre (2016) and the simplifications in docs/methods/branchflow.md, and
shares neither reader nor solver with Tieline. Also here: the line and tree networks of section 6.3.
"""

import random
from collections import defaultdict

import cvxpy as cp
import numpy as np
import opendssdirect

SHORT_PU = 1e-4
EXPONENTS = {1: (0, 0), 2: (2, 2), 4: (1, 2), 5: (1, 1)}


class Feeder:
    """In p.u. of 1 MVA a phase. Matrices are 3 by 3, by node, and zero where there is none."""

    def __init__(self, path):
        self.dss = dss = opendssdirect.NewContext()
        dss.Basic.AllowChangeDir(False)
        dss.Text.Command(f'Redirect "{path}"')
        dss.Text.Command("Set MaxControlIter=200 Tolerance=1e-9 MaxIterations=500")
        dss.Text.Command("Solve")
        self.kv = {}
        for name in dss.Circuit.AllBusNames():
            dss.Circuit.SetActiveBus(name)
            self.kv[name] = dss.Bus.kVBase()
        # Per pair of buses, a row for each conductor: turns at either end, impedance, shunt.
        self.banks = defaultdict(list)
        for _ in dss.Lines:
            self.read_line()
        for _ in dss.Transformers:
            self.read_transformer()
        dss.Vsources.First()
        self.root = self.terminal(0)[0]
        self.idle = self.solve_without_load()

    def solve_without_load(self):
        dss = self.dss
        names = [f"Load.{load.Name()}" for load in dss.Loads]
        names += [f"Capacitor.{unit.Name()}" for unit in dss.Capacitors]
        names += [f"Generator.{unit.Name()}" for unit in dss.Generators]
        for command in ("Set ControlMode=off", *(f"Disable {name}" for name in names), "Solve"):
            dss.Text.Command(command)
        voltages = {bus: np.zeros(3, complex) for bus in self.kv}
        for bus in self.kv:
            dss.Circuit.SetActiveBus(bus)
            voltages[bus][np.array(dss.Bus.Nodes()) - 1] = np.array(dss.Bus.PuVoltage()).view(
                complex
            )
        for command in (*(f"Enable {name}" for name in names), "Solve"):
            dss.Text.Command(command)
        return voltages

    def terminal(self, index):
        element = self.dss.CktElement
        count = element.NumConductors()
        nodes = element.NodeOrder()[index * count : (index + 1) * count]
        return element.BusNames()[index].split(".")[0].lower(), nodes

    def legs(self, index, is_delta):
        """The bus, and for each of the element's phases a row that gives its voltage."""
        bus, nodes = self.terminal(index)
        phases, node = self.dss.CktElement.NumPhases(), np.eye(4)[:, 1:]
        nodes = [*nodes, 0]
        ends = [nodes[(k + 1) % 3] if is_delta else nodes[phases] for k in range(phases)]
        return bus, np.array([node[nodes[k]] - node[ends[k]] for k in range(phases)])

    def read_line(self):
        (a, near), (b, far) = self.legs(0, False), self.legs(1, False)
        n = len(near)
        y = np.array(self.dss.CktElement.YPrim()).view(complex).reshape(2 * n, 2 * n)
        y *= self.kv[a] ** 2
        self.banks[a, b].append((near, far, np.linalg.inv(-y[:n, n:]), y[:n, :n] + y[:n, n:]))

    def read_transformer(self):
        unit, ends, percent = self.dss.Transformers, [], 0
        n = self.dss.CktElement.NumPhases()
        for index in range(2):
            unit.Wdg(index + 1)
            percent += unit.R()
            bus, rows = self.legs(index, unit.IsDelta())
            kv = unit.kV() * unit.Tap() / (np.sqrt(3) if n == 3 and not unit.IsDelta() else 1)
            ends.append((bus, rows * self.kv[bus] / kv))
        z = complex(percent, unit.Xhl()) / 100 / (unit.kVA() / 1000 / n) * np.eye(n)
        self.banks[ends[0][0], ends[1][0]].append((ends[0][1], ends[1][1], z, np.zeros((n, n))))

    def lines(self):
        """(parent, child, nodes, ratio, z, shunt) from the root on."""
        waiting = [self.root]
        for bus in waiting:
            for pair, bank in self.banks.items():
                if bus in pair and (other := pair[pair[0] == bus]) not in waiting:
                    waiting.append(other)
                    yield bus, other, *self.join(bus, other, bank, pair[0] != bus)

    def join(self, bus, other, bank, is_reversed):
        near = np.vstack([member[is_reversed] for member in bank])
        far = np.vstack([member[not is_reversed] for member in bank])
        nodes = np.flatnonzero(np.abs(far).sum(axis=0))
        has_delta = np.count_nonzero(near) + np.count_nonzero(far) > 2 * len(far)
        # A closed delta carries a third of the squared current of its lines.
        share = 1 / 3 if np.count_nonzero(far) == 6 else 1
        z, shunt = np.zeros((3, 3), complex), np.zeros((3, 3), complex)
        for *ends, own_z, own_shunt in bank:
            rows = ends[not is_reversed]
            shunt += rows.T @ own_shunt @ rows
            if has_delta:
                z += share * np.eye(3) * np.trace(own_z) / np.abs(rows).max() ** 2 / len(nodes)
            else:
                z += np.linalg.pinv(rows) @ own_z @ np.linalg.pinv(rows).T
        z *= np.abs(np.diag(z)).max() >= SHORT_PU
        block = np.ix_(nodes, nodes)
        ratio = np.diag(np.linalg.pinv(far) @ near)[nodes]
        if has_delta:
            ratio = self.idle[other][nodes] / self.idle[bus][nodes]
        return nodes, ratio, z[block], shunt[block]

    def shares(self, bus, row):
        return row * self.idle[bus] / (row @ self.idle[bus])

    def injections(self, v, constraints):
        """What loads, capacitors and generators put into each bus, and all that is generated."""
        dss, put, generated = self.dss, defaultdict(lambda: np.zeros(3)), 0
        for load in dss.Loads:
            bus, rows = self.legs(0, load.IsDelta())
            rated = load.kV() / self.kv[bus] / (1 if load.IsDelta() or len(rows) == 1 else 3**0.5)
            p, q = np.array([load.kW(), load.kvar()]) / 1000 / len(rows)
            varying = complex(p * EXPONENTS[load.Model()][0], q * EXPONENTS[load.Model()][1]) / 2
            for row in rows:
                put[bus] = put[bus] - (complex(p, q) - varying) * self.shares(bus, row)
                put[bus] = put[bus] - varying / rated**2 * cp.multiply(row, v[bus] @ row)
        units = [(*self.legs(0, False), 0, c.kvar()) for c in dss.Capacitors]
        for unit in dss.Generators:
            most_kvar = float(dss.Properties.Value("maxkvar"))
            units.append((*self.legs(0, False), unit.kW(), most_kvar))
        for bus, rows, kw, kvar in units:
            for row in rows:
                output = cp.Variable(2, nonneg=True)
                constraints.append(output <= np.array([kw, kvar]) / 1000 / len(rows))
                put[bus] = put[bus] + (output[0] + 1j * output[1]) * self.shares(bus, row)
                generated += output[0]
        return put, generated


def diagonal(matrix):
    return cp.hstack([matrix[k, k] for k in range(matrix.shape[0])])


def least_generation(path, vmin, vmax):
    """The least generation and the loss at it in MW, with capacitors as controls, or None."""
    feeder = Feeder(path)
    lines = list(feeder.lines())
    v = {
        feeder.root: cp.Constant(
            np.outer(feeder.idle[feeder.root], feeder.idle[feeder.root].conj())
        )
    }
    drawn, constraints, loss = defaultdict(lambda: np.zeros(3)), [], 0
    for parent, child, nodes, ratio, z, shunt in lines:
        n, spread = len(nodes), np.eye(3)[:, nodes]
        above = spread.T @ v[parent] @ spread
        sent = cp.multiply(np.outer(ratio, ratio.conj()), above)
        if z.any():
            matrix = cp.Variable((2 * n, 2 * n), hermitian=True)
            below, s, squared = matrix[:n, :n], matrix[:n, n:], matrix[n:, n:]
            gap = sent - (below - z @ s.H - s @ z.conj().T + z @ squared @ z.conj().T)
            constraints += [matrix >> 0, cp.real(diagonal(gap)) == 0]
            constraints += [gap[i, j] == 0 for j in range(n) for i in range(j)]
            up, lost = diagonal(s), diagonal(z @ squared)
        else:
            below, up, lost = sent, cp.Variable(n, complex=True), np.zeros(n)
        v[child] = spread @ below @ spread.T
        magnitudes = cp.real(diagonal(below))
        constraints += [magnitudes >= vmin**2, magnitudes <= vmax**2]
        into_child = up + diagonal(below @ shunt.conj().T)
        into_parent = lost - up + diagonal(above @ shunt.conj().T)
        drawn[child] = drawn[child] + spread @ into_child
        drawn[parent] = drawn[parent] + spread @ into_parent
        loss += cp.real(cp.sum(into_child + into_parent))
    put, generated = feeder.injections(v, constraints)
    constraints += [(drawn[bus] - put[bus])[nodes] == 0 for _, bus, nodes, *_ in lines]
    generated += cp.real(cp.sum(drawn[feeder.root] - put[feeder.root]))
    problem = cp.Problem(cp.Minimize(generated), constraints)
    problem.solve(solver=cp.CLARABEL)
    return None if "infeasible" in problem.status else (problem.value, float(loss.value))


def write_network(path, buses, children, seed):
    """Three-phase buses with random loads and generation, each feeding up to `children` others."""
    draw = random.Random(seed).uniform
    kw = 3000 / (3 * buses)
    text = ["New Circuit.network basekv=12.47 bus1=0 mvasc3=1e8 mvasc1=1e8"]
    for bus in range(1, buses):
        text.append(
            f"New Line.{bus} bus1={(bus - 1) // children} bus2={bus} length={draw(0.2, 0.6):.4f} "
            "r1=0.3 x1=0.6 r0=0.8 x0=1.9"
        )
        for node in (1, 2, 3):
            at = f"{bus}_{node} bus1={bus}.{node} phases=1 kv=7.2"
            text.append(f"New Load.{at} kw={draw(0, 2 * kw):.3f} kvar={draw(0, kw):.3f} vminpu=0.8")
            text.append(
                f"New Generator.{at} kw={draw(0, kw):.3f} kvar=0 minkvar=0 "
                f"maxkvar={draw(0, kw):.3f}"
            )
    path.write_text("\n".join([*text, "Set VoltageBases=[12.47]", "CalcVoltageBases", ""]))
    return path
