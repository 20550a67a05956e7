tool_sources += files(
  'feeder_summary.c',
  'out.c',
  'solved.c',
  'summary.c',
  'tables.c',
  'time_series_summary.c',
  'trace.c',
)
