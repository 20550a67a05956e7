executable('local-solve', 'local_solve.c', dependencies: tieline)
