sources += files('horizon.c', 'job.c')
sources += files('boundary.c', 'phases.c', 'solution.c')
