sources += files(
  'area.c',
  'check.c',
  'convexity.c',
  'doubts.c',
  'elements.c',
  'graph.c',
  'grid.c',
  'horizon.c',
  'lookup.c',
  'matpower.c',
  'nearest.c',
  'partition.c',
  'phase_check.c',
  'phase_file.c',
  'phases.c',
  'references.c',
  'split.c',
  'table_file.c',
  'text.c',
  'warnings.c',
  'writer.c',
  'matlab/brackets.c',
  'matlab/constants.c',
  'matlab/expression.c',
  'matlab/functions.c',
  'matlab/lexer.c',
  'matlab/machine.c',
  'matlab/operators.c',
  'matlab/script.c',
  'matlab/subscripts.c',
  'matlab/value.c',
)
libraries += [cc.find_library('metis'), cc.find_library('csv')]
sources += files('area_file.c', 'draft.c', 'yaml_file.c')
libraries += dependency('yaml-0.1')
sources += files('horizon_file.c', 'moment.c', 'profiles.c', 'scenario.c', 'scenario_devices.c')

# mat_file.c loads libmatio when it is needed, by the name that the linker would have recorded.
matio = dependency('matio')
matio_file = matio.get_variable(pkgconfig: 'libdir') / 'libmatio.so'
matio_name = run_command('objdump', '-p', matio_file, check: true).stdout().split('SONAME')[1].split()[0]
sources += files('mat_file.c')
libraries += declare_dependency(compile_args: '-DTL_MATIO_LIBRARY="@0@"'.format(matio_name))
libraries += matio.partial_dependency(compile_args: true)
