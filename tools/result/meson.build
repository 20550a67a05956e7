tool_sources += files(
  'day.c',
  'day_central.c',
  'day_step.c',
  'grid_json.c',
  'job_id.c',
  'json.c',
  'paper.c',
  'ranks.c',
  'result.c',
  'result_json.c',
  'trace_json.c',
  'verify.c',
)
tool_libraries += dependency('jansson')
