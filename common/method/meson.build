sources += files(
  'admm.c',
  'boundary.c',
  'curvature.c',
  'method.c',
  'penalty.c',
  'safeguard.c',
  'spectral.c',
  'subproblem.c',
)
libraries += dependency('lapacke')
