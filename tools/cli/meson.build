tool_sources += files(
  'command.c',
  'deliver.c',
  'live_options.c',
  'live_status.c',
  'live_step.c',
  'live_tables.c',
  'remote.c',
  'scenario.c',
  'status.c',
  'study.c',
)
