tool_sources += files(
  'grid_json.c',
  'job_id.c',
  'json.c',
  'live_json.c',
  'paper.c',
  'plant_json.c',
  'plant_totals.c',
  'result.c',
  'result_json.c',
  'step.c',
  'step_json.c',
  'time_series.c',
  'time_series_json.c',
  'trace_json.c',
)
tool_libraries += dependency('jansson')
