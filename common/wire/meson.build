sources += files('boundary.c', 'horizon.c', 'job.c', 'pack.c', 'phases.c', 'solution.c')
