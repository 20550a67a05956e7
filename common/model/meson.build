sources += files(
  'ac.c',
  'border.c',
  'central.c',
  'dc.c',
  'dispatch.c',
  'explain.c',
  'formulation.c',
  'generators.c',
  'model.c',
  'outcome.c',
  'periods.c',
  'reading.c',
)
