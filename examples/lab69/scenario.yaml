# A day on the 69-bus feeder, after section V of Ananduta, Ocampo-Martinez and Nedic (2021).
# README.md says which figures are the paper's and which are Tieline's own.
version: 1
case: lab69.m
areas: areas.csv
model: dispatch

step_minutes: 15
steps: 96
horizon: 4
repeat: true
profiles: profiles.csv
shed_price: 1000

# The case's loads are the peaks. Those over 100 kW are commercial.
loads:
  - {profile: residential}
  - {profile: commercial, buses: [11, 12, 21, 49, 50, 59, 61, 64]}

# 200 kW on every link but those that feed the large loads.
links:
  - {limit_mw: 0.2}
  - {limit_mw: 2.5, between: [1, 2, 3, 4, 5, 6, 7, 8, 9]}
  - {limit_mw: 0.5, between: [9, 10, 11, 12]}
  - {limit_mw: 0.6, between: [4, 47, 48, 49, 50]}
  - {limit_mw: 1.0, between: [9, 53, 54, 55, 56, 57, 58, 59, 60, 61]}
  - {limit_mw: 0.4, between: [61, 62, 63, 64]}

# Of the case's generators only the substation stays.
case_generators: drop
imports:
  - {row: 1, name: substation, limit_mw: 2.0, price: price, cost: {c2: 2}}

generators:
  - {bus: 11, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 31, c2: 44}}
  - {bus: 17, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 35, c2: 70}}
  - {bus: 21, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 30, c2: 56}}
  - {bus: 27, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 38, c2: 80}}
  - {bus: 34, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 42, c2: 60}}
  - {bus: 39, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 33, c2: 90}}
  - {bus: 45, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 37, c2: 64}}
  - {bus: 49, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 32, c2: 40}}
  - {bus: 50, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 40, c2: 50}}
  - {bus: 57, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 43, c2: 46}}
  - {bus: 61, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 36, c2: 30}}
  - {bus: 64, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 39, c2: 42}}
  - {bus: 68, p_max_mw: 0.4, q_max_mvar: 0.3, ramp_mw_per_h: 0.4, cost: {c1: 45, c2: 76}}

solar:
  - {bus: 7, peak_mw: 0.05, profile: solar}
  - {bus: 16, peak_mw: 0.1, profile: solar}
  - {bus: 20, peak_mw: 0.075, profile: solar}
  - {bus: 32, peak_mw: 0.05, profile: solar}
  - {bus: 37, peak_mw: 0.05, profile: solar}
  - {bus: 41, peak_mw: 0.075, profile: solar}
  - {bus: 45, peak_mw: 0.05, profile: solar}
  - {bus: 52, peak_mw: 0.15, profile: solar}
  - {bus: 54, peak_mw: 0.1, profile: solar}
  - {bus: 56, peak_mw: 0.05, profile: solar}
  - {bus: 65, peak_mw: 0.05, profile: solar}

# A horizon of one hour cannot see the evening, so `energy_value` makes it worth keeping energy.
storage:
  - {bus: 7, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 12, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 16, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 24, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 32, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 41, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 48, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 52, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 55, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 61, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
  - {bus: 65, capacity_mwh: 1, power_mw: 0.1, soc: 0.5, soc_min: 0.3,
     wear_cost: 1, energy_value: 42, cost: {c2: 40}}
