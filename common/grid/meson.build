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
sources += files('horizon_file.c', 'profiles.c', 'scenario.c', 'scenario_devices.c')
