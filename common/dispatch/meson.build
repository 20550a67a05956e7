sources += files(
  'readings.c',
  'receding.c',
  'runner.c',
  'schedule.c',
  'set_points.c',
  'signal.c',
  'step.c',
)
