sources += files(
  'barrier.c',
  'cone.c',
  'cones.c',
  'coupling.c',
  'diagnose.c',
  'functions.c',
  'kkt.c',
  'ldl.c',
  'ldl_analyse.c',
  'matrix.c',
  'program.c',
  'solver.c',
)
libraries += cc.find_library('amd')
