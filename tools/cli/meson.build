tool_sources += files(
  'backend.c',
  'command.c',
  'deliver.c',
  'live_options.c',
  'live_status.c',
  'remote.c',
  'scenario.c',
)
