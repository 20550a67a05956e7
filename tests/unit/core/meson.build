programs = ['ldl', 'orientation', 'peer', 'solver']

# Counts the library's allocations by standing in for the calls that it makes.
test(
  'core-allocation',
  executable(
    'core-allocation',
    'test_allocation.c',
    dependencies: [tools, cmocka],
    link_args: ['-Wl,--wrap=malloc,--wrap=calloc,--wrap=reallocarray'],
    build_by_default: false,
  ),
  workdir: meson.project_source_root(),
)

# For test_cones.py.
executable('solve-cones', 'solve_cones.c', dependencies: tieline)
