tool_sources += files(
  'arguments.c',
  'backend.c',
  'check.c',
  'command.c',
  'faults.c',
  'flow.c',
  'groups.c',
  'help.c',
  'json.c',
  'out.c',
  'progress.c',
  'result.c',
  'result_json.c',
  'solve.c',
  'summary.c',
  'verify.c',
)
tool_libraries += dependency('jansson')
