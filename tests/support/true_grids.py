"""Grids that share nothing with Tieline, and the loop that joins one to a live fleet over MQTT.

A true grid has `devices`, the names that it takes set-points for, and `flow`, which gives a State.
"""

import copy
import csv
import io
import json
import math
import re
import time
from dataclasses import dataclass

import numpy as np
import opendssdirect
from pypower.idx_brch import BR_R, BR_STATUS, BR_X, F_BUS, PF, PT, QF, QT, T_BUS
from pypower.idx_bus import BUS_I, BUS_TYPE, NONE, PD, QD, REF, VM
from pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMIN, QG, QMIN, VG
from pypower.totcost import totcost
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from fleets import until
from grids import optimum, power_flow

# What the deadline leaves of a step is the time for the power flow and the meters.
STEP_S, DEADLINE_S = 0.75, 0.45
SHED_PRICE = 1000


@dataclass
class State:
    """A true grid at some set-points."""

    cost: float  # per hour, with the shedding
    vm_min: float  # of what is energised
    p_mw: dict  # by device
    meters: dict  # by signal, such as bus/61/vm_pu
    mva: np.ndarray = None  # per branch, at the end that carries more


class Balanced:
    """A MATPOWER case in PYPOWER. Its buses are numbered from 1, and it has one reference.

    It meters the flow in each of `metered_rows`, and the voltage at each generator.
    """

    def __init__(self, case, loads=1, impedances=1, metered_rows=(), meters_voltages=True):
        self.case, self.metered_rows = copy.deepcopy(case), metered_rows
        self.case["bus"][:, [PD, QD]] *= loads
        self.case["branch"][:, [BR_R, BR_X]] *= impedances
        self.devices = [f"generator-{bus:.0f}" for bus in case["gen"][:, GEN_BUS]]
        self.switches, self.meters_voltages = {}, meters_voltages

    def switch(self, row, closed):
        """From now on its position is metered too."""
        self.case["branch"][row - 1, BR_STATUS] = closed
        self.switches[f"branch/{row}/closed"] = int(closed)

    def is_dead(self):
        """Per bus, whether it is cut off from the reference."""
        bus, branch = self.case["bus"], self.case["branch"]
        ends = branch[branch[:, BR_STATUS] > 0][:, [F_BUS, T_BUS]].astype(int).T - 1
        graph = coo_matrix((np.ones(ends.shape[1]), ends), shape=(len(bus), len(bus)))
        island = connected_components(graph, directed=False)[1]
        return island != island[bus[:, BUS_TYPE] == REF][0]

    def dead_load_mw(self):
        return self.case["bus"][self.is_dead(), PD].sum()

    def flow(self, set_points, shed_mw):
        case, is_dead = copy.deepcopy(self.case), self.is_dead()
        bus, gen = case["bus"], case["gen"]
        bus[is_dead, BUS_TYPE] = NONE
        gen[:, [PG, QG]] = [set_points.get(name, (0, 0)) for name in self.devices]
        for number, mw in shed_mw.items():
            bus[number - 1, [PD, QD]] *= 1 - mw / bus[number - 1, PD]
        solved = power_flow(case)
        vm, branch = np.where(is_dead, 0, solved["bus"][:, VM]), solved["branch"]
        sites = gen[:, GEN_BUS].astype(int)
        p_mw = np.where(is_dead[sites - 1], 0, solved["gen"][:, PG])
        meters = {f"bus/{site}/vm_pu": vm[site - 1] for site in sites if self.meters_voltages}
        for row in self.metered_rows:
            meters[f"branch/{row}/p_mw"] = branch[row - 1, PF]
            meters[f"branch/{row}/q_mvar"] = branch[row - 1, QF]
        return State(
            cost=totcost(case["gencost"], p_mw).sum() + SHED_PRICE * sum(shed_mw.values()),
            vm_min=vm[~is_dead].min(),
            p_mw=dict(zip(self.devices, p_mw, strict=True)),
            meters=meters | self.switches,
            mva=np.hypot(branch[:, [PF, PT]], branch[:, [QF, QT]]).max(axis=1),
        )

    def optimum(self, may_shed=False):
        """PYPOWER's cost per hour, and its output of each device.

        Shedding is a generator at each load, of the load's size and power factor. PYPOWER keeps
        a power factor only for a negative output, so the load moves into that generator.
        """
        case = copy.deepcopy(self.case)
        bus = case["bus"]
        loaded = (bus[:, PD] > 0) & may_shed
        loads = np.zeros((loaded.sum(), case["gen"].shape[1]))
        loads[:, [VG, MBASE, GEN_STATUS]] = 1, case["baseMVA"], 1
        loads[:, GEN_BUS] = bus[loaded, BUS_I]
        loads[:, [PG, QG]] = loads[:, [PMIN, QMIN]] = -bus[loaded][:, [PD, QD]]
        costs = np.tile([2.0, 0, 0, 3, 0, SHED_PRICE, 0], (len(loads), 1))
        costs[:, -1] = SHED_PRICE * bus[loaded, PD]
        bus[loaded, PD] = bus[loaded, QD] = 0
        case["gen"] = np.vstack([case["gen"], loads])
        case["gencost"] = np.vstack([case["gencost"], costs])
        solved = optimum(case, "ac")
        return solved["f"], dict(zip(self.devices, solved["gen"][:, PG], strict=False))


class Feeder:
    """An OpenDSS script. `prices` are per MWh, for its source and each of its generators.

    It meters the voltage of each phase at each generator's bus.
    """

    def __init__(self, path, prices):
        self.prices, self.devices = prices, list(prices)
        self.dss = opendssdirect.NewContext()
        self.dss.Basic.AllowChangeDir(False)
        self.dss.Text.Command(f'Redirect "{path}"')
        self.dss.Text.Command("Set Tolerance=1e-9 MaxIterations=500")

    def flow(self, set_points, shed_mw):
        assert not any(shed_mw.values()), "this feeder cannot shed load"
        dss, p_mw, meters = self.dss, {}, {}
        units = [name for name in self.devices if name != "vsource.source"]
        for name in units:
            mw, mvar = set_points.get(name, (0, 0))
            dss.Text.Command(f"Edit {name} kw={1e3 * mw} kvar={1e3 * mvar} vminpu=0.5 vmaxpu=2")
        dss.Solution.Solve()
        assert dss.Solution.Converged()
        for name in self.devices:
            dss.Circuit.SetActiveElement(name)
            p_mw[name] = -sum(dss.CktElement.Powers()[::2]) / 1e3
        for name in units:
            dss.Circuit.SetActiveElement(name)
            bus = dss.CktElement.BusNames()[0].split(".")[0]
            dss.Circuit.SetActiveBus(bus)
            for node, vm in zip(dss.Bus.Nodes(), dss.Bus.puVmagAngle()[::2], strict=True):
                meters[f"bus/{bus}/vm_pu/{'abc'[node - 1]}"] = vm
        cost = sum(self.prices[name] * mw for name, mw in p_mw.items())
        return State(cost, min(dss.Circuit.AllBusMagPu()), p_mw, meters)


@dataclass
class Step:
    number: int
    state: State
    areas: dict  # by area, one of its rows in the export
    is_informed: bool  # the meters of the step before were sent before this one's solve opened

    def is_solved(self):
        return all((a["source"], a["status"]) == ("solved", "optimal") for a in self.areas.values())

    def total(self, column):
        return sum(float(area[column]) for area in self.areas.values())


class Loop:
    """Seeds the fleet. Each step gives the grid its set-points, and publishes its meters."""

    def __init__(self, fleet, broker, grid):
        self.fleet, self.broker, self.grid = fleet, broker, grid
        self.history, self.metered_at = [], math.inf
        self.topics = {}  # by element, such as bus/61: its topic for each area that has it
        for area in fleet.areas:
            self._connect(area)
        timetable = ("--step-seconds", STEP_S, "--deadline", DEADLINE_S, "--skew", 0.02)
        fleet.start().ask("seed", "--live", *timetable)

    def _connect(self, area):
        connection = f'type: mqtt, address: "{self.broker.address}", prefix: area-{area}'
        self.fleet.configure(f"live:\n  connections:\n    - {{{connection}, write: true}}", [area])
        data = self.fleet.path(area, "area.yaml").read_text()
        own = re.findall(r'\{id: (\d+), row(?:[^{}]*\{name: "(.*?)")?', data)
        elements = {f"bus/{name or number}": f"bus/{number}" for number, name in own}
        for row in re.findall(r"to: \d+, row: (\d+)", data):
            elements[f"branch/{row}"] = f"branch/{row}"
        for element, path in elements.items():
            self.topics.setdefault(element, []).append(f"area-{area}/measurement/{path}")

    def _commands(self, number):
        return [payload for _, payload in self.broker.seen if payload["step"] == number]

    def _newest(self):
        return max((payload["step"] for _, payload in self.broker.seen), default=-1)

    def _has_begun(self, number):
        commanded = {command.get("device") for command in self._commands(number)}
        return commanded >= set(self.grid.devices)

    def _publish(self, meters):
        sent = []
        for signal, value in meters.items():
            kind, name, quantity = signal.split("/", 2)
            payload = json.dumps({"version": 1, "value": float(value), "time": time.time()})
            for topic in self.topics[f"{kind}/{name}"]:
                sent.append(self.broker.client.publish(f"{topic}/{quantity}", payload, 1))
        until(lambda: all(message.is_published() for message in sent))

    def step(self):
        """Waits for a new step in which every device is commanded, and plays the grid's part."""
        last = self.history[-1].number if self.history else -1
        until(lambda: self._newest() > last and self._has_begun(self._newest()))
        number = next(n for n in range(self._newest(), last, -1) if self._has_begun(n))
        commands = self._commands(number)
        set_points = {c["device"]: (c["p_mw"], c["q_mvar"]) for c in commands if "device" in c}
        shed_mw = {c["bus"]: c["shed_mw"] for c in commands if c.get("shed_mw")}
        state = self.grid.flow(set_points, shed_mw)
        self._publish(state.meters)
        is_informed = number == last + 1 and self.metered_at < commands[0]["time"] - DEADLINE_S
        self.metered_at = time.time()
        export = csv.DictReader(io.StringIO(self.fleet.text("export", code=None)))
        areas = {int(row["area"]): row for row in export if int(row["step"]) == number}
        if len(self._commands(number)) > len(commands):  # some shedding came too late to be played
            is_informed, self.metered_at = False, math.inf
        self.history.append(Step(number, state, areas, is_informed))
        return self.history[-1]

    def solved_steps(self, count):
        """The next steps that every area solved with fresh meters. A busy machine may cost any."""
        steps = []

        def have_come():
            step = self.step()
            if step.is_informed and step.is_solved() and len(step.areas) == len(self.fleet.areas):
                steps.append(step)
            return len(steps) == count

        until(have_come)
        return steps
