sources += files(
  'doubts.c',
  'elements.c',
  'mat_file.c',
  'matpower.c',
  'references.c',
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

# mat_file.c loads libmatio when it is needed, by the name that the linker would have recorded.
matio = dependency('matio')
matio_file = matio.get_variable(pkgconfig: 'libdir') / 'libmatio.so'
matio_name = run_command('objdump', '-p', matio_file, check: true).stdout().split('SONAME')[1].split()[0]
libraries += declare_dependency(compile_args: '-DTL_MATIO_LIBRARY="@0@"'.format(matio_name))
libraries += matio.partial_dependency(compile_args: true)
