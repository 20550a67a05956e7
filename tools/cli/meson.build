tool_sources += files(
  'backend.c',
  'band.c',
  'command.c',
  'deliver.c',
  'live_options.c',
  'live_status.c',
  'remote.c',
  'scenario.c',
)
