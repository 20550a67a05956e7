sources += files('boundary_state.c', 'horizon.c', 'job.c', 'pack.c', 'phases.c', 'solution.c')
