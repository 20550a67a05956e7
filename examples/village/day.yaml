# A day on the village feeder. Its script has the battery, the biogas engine and the capacitor.
version: 1
case: village.dss
areas: 3

step_minutes: 60
steps: 24
horizon: 3
repeat: true
profiles: profiles.csv
shed_price: 1000

loads:
  - {profile: homes}
  - {profile: work, buses: [works, quarry]}

imports:
  - {row: vsource.source, price: price, export_limit_mw: 1}

solar:
  - {row: pvsystem.field, peak_mw: 0.52, profile: sun}
  - {row: pvsystem.barn, peak_mw: 0.1, profile: sun}
  - {bus: school, name: school-roof, peak_mw: 0.06, profile: sun}
