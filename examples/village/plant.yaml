# The village's day as it might really go. docs/plant.md explains the keys.
version: 1

loads:
  - {factor: 1.12, spread: 0.05}
impedances: 1.15
solar: 0.9
lag_s: 30

# A voltage is metered on each of its bus's phases.
meters:
  - {quantity: vm_pu, buses: [works, hill, orchard, dairy, quarry], noise: 0.0003}
  - {quantity: [p_mw, q_mvar], at: ties, relative_noise: 0.005}
  - {quantity: soc, at: storage, resolution: 0.001}

events:
  - {step: 10, until: 13, trip: pvsystem.barn}
