tool_sources += files(
  'command.c',
  'deliver.c',
  'live_options.c',
  'live_status.c',
  'remote.c',
  'scenario.c',
  'study.c',
)
