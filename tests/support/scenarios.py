"""Scenarios for the tests."""

import shutil

from harness import MESH12, ROOT

LAB69_DAY = ROOT / "examples/lab69/scenario.yaml"

# Congested, with every kind of device and limit. The peak at 02:00 cannot all be served.
MESH = """\
version: 1
case: mesh12.m
step_minutes: 30
steps: 8
horizon: 3
profiles: profiles.csv
shed_price: 400
loads:
  - {profile: town}
  - {profile: works, scale: 1.1, buses: [22, 33]}
links:
  - {limit_mw: 55, between: [13, 22]}
generators:
  - {row: 3, ramp_mw_per_h: 60, initial_mw: 60}
  - {bus: 24, name: diesel, p_max_mw: 25, q_max_mvar: 10, cost: {c1: 60, c2: 0.1}}
solar:
  - {bus: 31, peak_mw: 70, profile: sun}
imports:
  - {row: 1, limit_mw: headroom, price: price, cost: {c2: 0.01}}
storage:
  - {bus: 22, capacity_mwh: 40, power_mw: 30, charge_mw: 20, soc: 0.6, soc_min: 0.1, soc_max: 0.9,
     charge_efficiency: 0.92, discharge_efficiency: 0.95, self_discharge_per_h: 0.01,
     wear_cost: 2, energy_value: 25, q_max_mvar: 10}
  - {bus: 14, capacity_mwh: 30, power_mw: 15, soc: 0.5, cost: {c2: 0.05}}
"""
MESH_PROFILES = """\
time,town,works,sun,price,headroom
00:00,0.6,0.7,0,14,300
00:30,0.7,0.7,0.1,12,300
01:00,0.9,0.9,0.5,18,300
01:30,1.1,1.0,0.9,30,250
02:00,1.5,1.6,0.2,55,120
02:30,1.1,1.2,0.3,40,200
03:00,0.9,0.8,0.1,20,300
03:30,0.8,0.6,0,15,300
"""

# One branch to a load of 1 MW, for sums by hand.
PAIR = """\
function mpc = pair
mpc.version = '2';
mpc.baseMVA = 1;
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2 1 1 0 0 0 2 1 0 11 1 1.1 0.9];
mpc.gen = [1 0 0 9 -9 1 1 1 9 0];
mpc.branch = [1 2 0 0.01 0 0 0 0 0 0 1 -360 360];
"""


def mesh_day(folder, *edits):
    """Each edit replaces text that stands once in the scenario or its profiles."""
    shutil.copy(MESH12, folder)
    texts = {"scenario.yaml": MESH, "profiles.csv": MESH_PROFILES}
    for old, new in edits:
        assert sum(text.count(old) for text in texts.values()) == 1, old
        texts = {name: text.replace(old, new) for name, text in texts.items()}
    for name, text in texts.items():
        (folder / name).write_text(text)
    return folder / "scenario.yaml"


def pair_day(folder, profiles, body, steps=2, horizon=2, minutes=60):
    (folder / "pair.m").write_text(PAIR)
    (folder / "profiles.csv").write_text(profiles)
    (folder / "scenario.yaml").write_text(
        "version: 1\ncase: pair.m\nmodel: dispatch\nprofiles: profiles.csv\n"
        f"step_minutes: {minutes}\nsteps: {steps}\nhorizon: {horizon}\n{body}"
    )
    return folder / "scenario.yaml"
