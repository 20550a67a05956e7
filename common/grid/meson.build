sources += files(
  'area.c',
  'check.c',
  'convexity.c',
  'graph.c',
  'grid.c',
  'horizon.c',
  'lookup.c',
  'phase_check.c',
  'phases.c',
)
