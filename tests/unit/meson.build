# Each folder lists its cmocka programs in `programs`: test_NAME.c becomes the test FOLDER-NAME.
foreach folder : ['grid', 'core', 'dispatch', 'cli', 'agent']
  subdir(folder)
  foreach name : programs
    program = executable(
      '@0@-@1@'.format(folder, name),
      folder / 'test_@0@.c'.format(name),
      dependencies: [tools, cmocka],
      build_by_default: false,
    )
    test(
      '@0@-@1@'.format(folder, name),
      program,
      workdir: meson.project_source_root(),
      timeout: 300,
    )
  endforeach
endforeach
