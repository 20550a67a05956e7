# The targets, each with the sources that it needs beyond libtieline.
fuzz_targets = {
  'case': [],
  'files': [
    '../../agent/config.c',
    '../../tools/fleet/fleet.c',
    '../../tools/fleet/fleet_file.c',
    '../../tools/fleet/hosts.c',
  ],
  'wire': [],
}

foreach name, more : fuzz_targets
  executable(
    'fuzz-' + name,
    [name + '.c', 'support.c'] + more,
    include_directories: '../../tools',
    dependencies: tieline,
    link_args: ['-fsanitize=fuzzer', '-Wl,--wrap=fopen'],
    build_by_default: false,
  )
endforeach
