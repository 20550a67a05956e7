sources += files(
  'ac.c',
  'border.c',
  'central.c',
  'dc.c',
  'explain.c',
  'formulation.c',
  'generators.c',
  'model.c',
  'outcome.c',
)
