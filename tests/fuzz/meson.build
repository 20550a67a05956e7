# The targets, each with the sources that it needs beyond libtieline and the agent.
# Only clang can link them.
fuzz_targets = {
  'case': [],
  'feeder': [],
  'files': files(
    '../../tools/fleet/fleet.c',
    '../../tools/fleet/fleet_file.c',
    '../../tools/fleet/hosts.c',
    '../../tools/plant/devices.c',
    '../../tools/plant/figures.c',
    '../../tools/plant/file_elements.c',
    '../../tools/plant/file_events.c',
    '../../tools/plant/file_meters.c',
    '../../tools/plant/meters.c',
    '../../tools/plant/network.c',
    '../../tools/plant/plant.c',
    '../../tools/plant/plant_file.c',
  ),
  'requests': files('offline.c'),
  'wire': [],
}

foreach name, more : fuzz_targets
  clock = name == 'requests' ? ['-Wl,--wrap=tl_now,--wrap=tl_unix_ms'] : []
  executable(
    'fuzz-' + name,
    [name + '.c', 'support.c'] + more,
    objects: daemon.extract_objects(agent_sources),
    include_directories: '../../tools',
    dependencies: agent_libraries,
    link_args: ['-fsanitize=fuzzer', '-Wl,--wrap=fopen64,--wrap=fsync'] + clock,
    build_by_default: false,
  )
endforeach
