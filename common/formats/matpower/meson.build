sources += files(
  'elements.c',
  'mat_file.c',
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
  'matpower.c',
  'warnings.c',
  'writer.c',
)
libraries += loaded_late['matio']
