version: 1
case: mesh12.m
step_minutes: 15
steps: 2
horizon: 2
shed_price: 900
loads:
  - {bus: 13, mw: 5, mvar: 1}
  - &half {buses: [14, 21], scale: 0.5}
  - *half
links:
  - {limit_mw: 80}
case_generators: drop
generators:
  - {row: 1, ramp_mw_per_h: 40, initial_mw: 10}
  - {bus: 12, p_max_mw: 9, cost: {points: [[0, 0], [9, 90]]}}
imports:
  - {bus: 12, price: 30, limit_mw: 20, export_limit_mw: 5}
solar:
  - {bus: 21, peak_mw: 3, profile: 0.5, name: roof}
storage:
  - {bus: 22, capacity_mwh: 4, power_mw: 1, soc: 0.5}
