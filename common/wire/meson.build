sources += files('job.c')
sources += files('boundary.c', 'solution.c')
