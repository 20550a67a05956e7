"""Checks a result against the physics and limits of its case, with none of Tieline's code.

A case is PYPOWER's dictionary of tables.
"""

import numpy as np
import pytest
from matpowercaseframes import CaseFrames
from pypower import idx_brch as branch
from pypower import idx_bus as bus
from pypower import idx_gen as gen

from harness import LAB69


def load_case(path):
    """Reads a file of plain tables. It does not evaluate arithmetic or statements."""
    frames = CaseFrames(str(path))
    case = {"version": "2", "baseMVA": float(frames.baseMVA)}
    for name in ("bus", "gen", "branch", "gencost"):
        if name in frames.attributes:
            case[name] = getattr(frames, name).to_numpy(dtype=float, copy=True)
    # PYPOWER takes a narrower table for the format of version 1.
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, max(0, 21 - case["gen"].shape[1]))))
    return case


def load_lab69():
    """The example, whose last statement turns ohms into p.u."""
    case = load_case(LAB69)
    case["branch"][:, [branch.BR_R, branch.BR_X]] /= 12.66**2 / case["baseMVA"]
    return case


def branch_flows(line, v_from, v_to, model):
    """The power into each end, in p.u."""
    tap = (line[branch.TAP] or 1) * np.exp(1j * np.radians(line[branch.SHIFT]))
    if model == "dc":
        flow = np.angle(v_from / tap / v_to) / (line[branch.BR_X] * abs(tap))
        return flow, -flow
    inner = v_from / tap
    series = (inner - v_to) / complex(line[branch.BR_R], line[branch.BR_X])
    charging = 0.5j * line[branch.BR_B]
    return inner * np.conj(series + charging * inner), v_to * np.conj(charging * v_to - series)


def voltages(result):
    return {b["id"]: b["vm"] * np.exp(1j * np.radians(b["va"])) for b in result["buses"]}


def check_physics(case, result, model, tolerance):
    """Flows follow from the voltages, and power balances at each bus, to `tolerance` in p.u."""
    base, v = case["baseMVA"], voltages(result)
    surplus = {}
    for row in case["bus"][case["bus"][:, bus.BUS_TYPE] != bus.NONE]:
        number = int(row[bus.BUS_I])
        shunt = complex(row[bus.GS], -row[bus.BS]) * abs(v[number]) ** 2
        surplus[number] = -complex(row[bus.PD], row[bus.QD]) - shunt
    assert surplus.keys() == v.keys()
    for unit in result["generators"]:
        assert case["gen"][unit["row"] - 1, gen.GEN_BUS] == unit["bus"]
        surplus[unit["bus"]] += complex(unit["p_mw"], unit["q_mvar"])
    loss = 0
    for flow in result["branches"]:
        line = case["branch"][flow["row"] - 1]
        ends = int(line[branch.F_BUS]), int(line[branch.T_BUS])
        assert ends == (flow["from"], flow["to"])
        expected = branch_flows(line, v[ends[0]], v[ends[1]], model)
        for end, number, power in zip(("from", "to"), ends, expected, strict=True):
            given = complex(flow[f"p_{end}_mw"], flow[f"q_{end}_mvar"])
            assert abs(given / base - power) <= tolerance, flow
            surplus[number] -= given
            loss += given.real
    for number, power in surplus.items():
        assert abs(power.real if model == "dc" else power) / base <= tolerance, f"bus {number}"
    assert result["loss_mw"] == pytest.approx(loss, abs=1e-6)


def check_limits(case, result, model, tolerance, line_limits):
    margin, v = tolerance * case["baseMVA"], voltages(result)
    for unit in result["generators"]:
        row = case["gen"][unit["row"] - 1]
        assert row[gen.PMIN] - margin <= unit["p_mw"] <= row[gen.PMAX] + margin, unit
        if model != "dc":
            assert row[gen.QMIN] - margin <= unit["q_mvar"] <= row[gen.QMAX] + margin, unit
    for row in case["bus"]:
        if model != "dc" and row[bus.BUS_I] in v:
            assert row[bus.VMIN] - tolerance <= abs(v[row[bus.BUS_I]]) <= row[bus.VMAX] + tolerance
    for flow in result["branches"]:
        line = case["branch"][flow["row"] - 1]
        if line_limits and line[branch.RATE_A] > 0:
            for end in ("from", "to"):
                power = np.hypot(flow[f"p_{end}_mw"], flow[f"q_{end}_mvar"])
                assert power <= line[branch.RATE_A] + margin, flow
        low, high = np.radians(line[[branch.ANGMIN, branch.ANGMAX]])
        if low != 0 or high != 0:
            angle = np.angle(v[flow["from"]] / v[flow["to"]])
            assert low - tolerance <= angle <= high + tolerance, flow


def check_result(case, result, model="ac", tolerance=1e-6, line_limits=True):
    """The result is a feasible operating point of the case."""
    check_physics(case, result, model, tolerance)
    check_limits(case, result, model, tolerance, line_limits)
