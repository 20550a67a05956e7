sources += files('horizon.c', 'job.c')
sources += files('boundary.c', 'solution.c')
