tool_sources += files(
  'agents.c',
  'areas.c',
  'band.c',
  'central_steps.c',
  'compare.c',
  'run.c',
  'solve.c',
  'verify.c',
)
