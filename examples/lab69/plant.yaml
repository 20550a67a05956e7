# The 69-bus day as it might really go. docs/plant.md explains the keys.
version: 1

# The model is too hopeful. Loads and impedances are higher, and the sun and the source are weaker.
loads:
  - {factor: 1.12, spread: 0.05}
impedances:
  - {factor: 1.15, spread: 0.05}
solar: 0.9
source_voltage: 0.985
lag_s: 20

# No load is metered.
meters:
  - {quantity: vm_pu, at: generators, noise: 0.0003, resolution: 0.0001}
  - {quantity: [p_mw, q_mvar], at: ties, relative_noise: 0.005}
  - {quantity: [p_mw, q_mvar], branches: [4-47, 10-11, 57-58, 61-62], relative_noise: 0.005}
  - {quantity: soc, at: storage, resolution: 0.001}

events:
  - {step: 24, until: 32, meter: bus/27/vm_pu, factor: 1000}
  - {step: 80, until: 86, trip: generator-21}
