"""Real daemons and a real broker, in a loop with PYPOWER or OpenDSS as the true grid.

Steps are counted only if every area solved them with fresh meters, so that a busy machine delays
these tests and does not fail them. `pytest -s` prints the figures.
"""

import re

import pytest
from pypower.idx_brch import RATE_A

from checker import load_lab69
from harness import LAB69, run_json
from plant import Broker
from true_grids import SHED_PRICE, Balanced, Feeder, Loop

# How the true grids differ from the model.
LOADS, IMPEDANCES = 1.12, 1.15
# The first step has no meters to go by, so the sixth is the fifth that has.
SIXTH_STEP = 4
TIE_SWITCHES = range(69, 74)

# Unbalanced, with load beyond the last meter at pit and at barn. The source is cheapest, so the
# generators run only as far as the lower voltage limit needs them.
FEEDER = """\
New Circuit.valley bus1=head basekv=12.47 pu=1.02 mvasc3=400 mvasc1=420
Set PriceSignal=40 LoadMult={loads}
New LineCode.trunk nphases=3 units=km rmatrix=[0.29 | 0.10 0.28 | 0.10 0.09 0.29]
~ xmatrix=[0.66 | 0.31 0.68 | 0.26 0.24 0.67] cmatrix=[9.4 | -3.0 8.9 | -1.9 -1.2 8.5]
New LineCode.spur nphases=1 units=km rmatrix=[1.2] xmatrix=[0.9] cmatrix=[7]
New Line.a bus1=head  bus2=cross linecode=trunk length=(5 {impedances} *) units=km
New Line.b bus1=cross bus2=mill  linecode=trunk length=(4 {impedances} *) units=km
New Line.c bus1=mill  bus2=dairy linecode=trunk length=(5 {impedances} *) units=km
New Line.d bus1=dairy bus2=pit   linecode=trunk length=(1 {impedances} *) units=km
New Line.e bus1=cross bus2=town  linecode=trunk length=(3 {impedances} *) units=km
New Line.f bus1=town.1 bus2=farm.1 linecode=spur length=(3 {impedances} *) units=km
New Line.g bus1=farm.1 bus2=barn.1 linecode=spur length=(0.5 {impedances} *) units=km
New Line.h bus1=mill.3 bus2=lake.3 linecode=spur length=(2 {impedances} *) units=km
New Load.mill  bus1=mill   kv=12.47 kw=700 kvar=330 vminpu=0.8
New Load.dairy bus1=dairy  kv=12.47 kw=800 kvar=380 vminpu=0.8 conn=delta
New Load.pit   bus1=pit    kv=12.47 kw=350 kvar=190 vminpu=0.8 model=5
New Load.town  bus1=town   kv=12.47 kw=900 kvar=300 vminpu=0.8
New Load.farm  bus1=farm.1 phases=1 kv=7.2 kw=260 kvar=100 vminpu=0.8
New Load.barn  bus1=barn.1 phases=1 kv=7.2 kw=60  kvar=20  vminpu=0.8
New Load.lake  bus1=lake.3 phases=1 kv=7.2 kw=170 kvar=60  vminpu=0.8 model=2
New Generator.dairy bus1=dairy  kv=12.47 kw=1200 pf=0.97 dispvalue=55
New Generator.town  bus1=town   kv=12.47 kw=400  pf=0.97 dispvalue=60
New Generator.farm  bus1=farm.1 phases=1 kv=7.2 kw=250 pf=0.97 dispvalue=70
{more}
Set VoltageBases=[12.47]
CalcVoltageBases
"""
LAKE_GENERATOR = "New Generator.lake bus1=lake.3 phases=1 kv=7.2 kw=100 pf=0.97 dispvalue=75"


@pytest.fixture
def make_loop(make_fleet, tmp_path):
    """A fleet on the case at a constant load, in a loop with a true grid."""
    brokers = []

    def make(case, grid, more="", areas="case"):
        scenario = tmp_path / "scenario.yaml"
        scenario.write_text(
            f"version: 1\ncase: {case}\nmodel: ac\nstep_minutes: 15\nsteps: 1\nhorizon: 1\n"
            f"repeat: true\nshed_price: {SHED_PRICE}\n{more}"
        )
        fleet = make_fleet("--plain-tcp", case=scenario, areas=areas)
        brokers.append(Broker(tmp_path, fleet.host))
        return Loop(fleet, brokers[-1].start(), grid)

    yield make
    for broker in brokers:
        broker.stop()


def settle(loop, optimum):
    """The true grid in the open loop, and from the sixth step on, where it must be in band."""
    open_loop = loop.step().state
    settled = [step.state for step in loop.solved_steps(SIXTH_STEP + 3)[SIXTH_STEP:]]
    for step in loop.history:
        gap = step.state.cost / optimum - 1
        print(f"step {step.number}: lowest voltage {step.state.vm_min:.5f}, cost {gap:+.3%}")
    for state in settled:
        assert state.vm_min > 0.949
    return open_loop, settled


def assert_near_optimum(states, optimum):
    for state in states:
        assert state.cost == pytest.approx(optimum, rel=0.005)


def test_voltage_meters_keep_a_grid_in_band(make_loop):
    grid = Balanced(load_lab69(), LOADS, IMPEDANCES)
    optimum, _ = grid.optimum()
    open_loop, settled = settle(make_loop(LAB69, grid), optimum)
    assert open_loop.vm_min < 0.935
    assert_near_optimum(settled, optimum)


def wrong_feeder(folder, more=""):
    """The model, the true grid, and the cost of a central optimum of it that OpenDSS confirms."""
    model, truth = folder / "model.dss", folder / "true.dss"
    model.write_text(FEEDER.format(loads=1, impedances=1, more=more))
    truth.write_text(FEEDER.format(loads=LOADS, impedances=IMPEDANCES, more=more))
    prices = re.findall(r"Generator(\S+) .* dispvalue=(\d+)", truth.read_text())
    grid = Feeder(truth, {"vsource.source": 40} | {f"generator{n}": int(p) for n, p in prices})
    central = run_json("solve", truth, "--central")
    outputs = {unit["name"]: (unit["p_mw"], unit["q_mvar"]) for unit in central["generators"]}
    best = grid.flow(outputs, {})
    assert best.cost == pytest.approx(central["objective"], rel=1e-5)
    assert best.vm_min == pytest.approx(0.95, abs=1e-5)
    return model, grid, best.cost


def test_voltage_meters_by_phase_keep_a_feeder_in_band(make_loop, tmp_path):
    model, grid, optimum = wrong_feeder(tmp_path, LAKE_GENERATOR)
    open_loop, settled = settle(make_loop(model, grid, areas=3), optimum)
    assert open_loop.vm_min < 0.935
    assert_near_optimum(settled, optimum)


@pytest.mark.exhaustive
def test_a_lateral_without_a_meter_stays_in_band(make_loop, tmp_path):
    """The error at lake is only estimated, from a meter on another path, so the cost is higher."""
    model, grid, optimum = wrong_feeder(tmp_path)
    open_loop, _ = settle(make_loop(model, grid, areas="generator"), optimum)
    assert open_loop.vm_min < 0.935


def test_a_flow_meter_keeps_a_line_within_its_rating(make_loop):
    row, rating_mva = 46, 0.5  # 4-47, which the model loads to 93%
    grid = Balanced(load_lab69(), LOADS, IMPEDANCES, metered_rows=[row])
    grid.case["branch"][row - 1, RATE_A] = rating_mva
    optimum, _ = grid.optimum()
    loop = make_loop(LAB69, grid, f"links: [{{limit_mw: {rating_mva}, between: [4, 47]}}]")
    open_loop, settled = settle(loop, optimum)
    print("loading", [f"{step.state.mva[row - 1] / rating_mva:.2%}" for step in loop.history])
    assert open_loop.mva[row - 1] > 1.1 * rating_mva
    for state in settled:
        assert state.mva[row - 1] < 1.005 * rating_mva
    assert_near_optimum(settled, optimum)


def restoring_ties(row):
    """The tie switches that each bring back all that opening this branch cuts off."""
    grid, ties = Balanced(load_lab69()), []
    grid.switch(row, closed=False)
    for tie in TIE_SWITCHES:
        grid.switch(tie, closed=True)
        ties += [] if grid.is_dead().any() else [tie]
        grid.switch(tie, closed=False)
    return ties


def restored_optimum(row, tie):
    grid = Balanced(load_lab69())
    grid.switch(row, closed=False)
    grid.switch(tie, closed=True)
    return grid.optimum(may_shed=True)


def second_step(loop):
    """The second step that is solved with the switches as they now are."""
    loop.step()  # which publishes them
    return loop.solved_steps(2)[-1]


def restore_each(make_loop, outages):
    """One fleet goes through the outages, each a branch and the tie switch that restores supply.

    Only switches are metered, so that no step depends on how those before it went.
    """
    optima = [restored_optimum(row, tie) for row, tie in outages]
    grid, found, expected = Balanced(load_lab69(), meters_voltages=False), {}, {}
    loop = make_loop(LAB69, grid)
    for (row, tie), (cost, p_mw) in zip(outages, optima, strict=True):
        grid.switch(row, closed=False)
        found[row, "dead"] = second_step(loop).total("unserved_mw")
        expected[row, "dead"] = pytest.approx(grid.dead_load_mw(), abs=1e-6)

        grid.switch(tie, closed=True)
        step = second_step(loop)
        state = step.state
        print(f"row {row}, tie {tie}: cost {state.cost:.4f}, {state.cost / cost - 1:+.4%}")
        found[row, tie] = step.total("unserved_mw"), state.vm_min > 0.949, state.cost, state.p_mw
        expected[row, tie] = 0, True, pytest.approx(cost, rel=1e-3), pytest.approx(p_mw, abs=5e-3)

        grid.switch(tie, closed=False)
        grid.switch(row, closed=True)
    assert found == expected


def test_a_tie_switch_restores_supply_at_the_new_optimum(make_loop):
    """9-53 is a tie that feeds two areas. 14-15 splits an area, which area 6 then feeds."""
    restore_each(make_loop, [(52, 72), (14, 71)])


@pytest.mark.exhaustive
def test_every_branch_that_a_tie_switch_can_restore(make_loop):
    ties = {row: restoring_ties(row) for row in range(1, TIE_SWITCHES[0])}
    restore_each(make_loop, [(row, ties[row][row % len(ties[row])]) for row in ties if ties[row]])
