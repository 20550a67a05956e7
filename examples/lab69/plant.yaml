# The 69-bus day as it might really go. docs/plant.md explains the keys.
version: 1

# The model is too hopeful. Loads and impedances are higher, and the sun and the source are weaker.
loads:
  - {factor: 1.12, spread: 0.05}
  - {factor: 1.02, buses: [61, 64]}  # the large customers are known better
impedances:
  - {factor: 1.15, spread: 0.05}
solar: 0.9
source_voltage: 0.985
lag_s: 20

# Voltages at the generators, and flows on the ties and on the lines that run near their ratings.
# No load is metered.
meters:
  - {quantity: vm_pu, at: generators, noise: 0.0003, resolution: 0.0001}
  - {quantity: [p_mw, q_mvar], at: ties, relative_noise: 0.005}
  - {quantity: [p_mw, q_mvar], relative_noise: 0.005,
     branches: [4-47, 10-11, 15-16, 16-17, 38-39, 57-58, 61-62]}
  - {quantity: soc, at: storage, resolution: 0.001}

# A meter gives a thousand times its value in the morning, and a unit trips in the evening.
events:
  - {step: 24, until: 32, meter: bus/27/vm_pu, factor: 1000}
  - {step: 80, until: 86, trip: generator-21}
