tool_sources += files(
  'grid_json.c',
  'job_id.c',
  'json.c',
  'paper.c',
  'result.c',
  'result_json.c',
  'step.c',
  'step_json.c',
  'time_series.c',
  'time_series_json.c',
  'trace_json.c',
)
tool_libraries += dependency('jansson')
