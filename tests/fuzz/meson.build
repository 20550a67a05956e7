# The targets, each with the sources that it needs beyond libtieline.
fleet = '../../tools/fleet'
fuzz_targets = {
  'case': [],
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
