tool_sources += files(
  'client.c',
  'collect.c',
  'compose.c',
  'fleet.c',
  'fleet_file.c',
  'hosts.c',
  'keys.c',
  'layout.c',
  'local.c',
  'seed.c',
  'spawn.c',
  'stored.c',
)
