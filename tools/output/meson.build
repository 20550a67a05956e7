tool_sources += files(
  'day_summary.c',
  'feeder_summary.c',
  'out.c',
  'solved.c',
  'summary.c',
  'tables.c',
  'trace.c',
)
