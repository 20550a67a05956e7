# The targets, each with the sources that it needs beyond libtieline.
fuzz_targets = {
  'case': [],
  'files': agent_sources + files(
    '../../tools/fleet/fleet.c',
    '../../tools/fleet/fleet_file.c',
    '../../tools/fleet/hosts.c',
  ),
  'wire': files('../../agent/devices/payload.c'),
}

foreach name, more : fuzz_targets
  executable(
    'fuzz-' + name,
    [name + '.c', 'support.c'] + more,
    include_directories: '../../tools',
    dependencies: agent_libraries,
    link_args: ['-fsanitize=fuzzer', '-Wl,--wrap=fopen'],
    build_by_default: false,
  )
endforeach
