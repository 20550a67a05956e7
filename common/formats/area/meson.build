sources += files('area_file.c', 'horizon_file.c', 'phase_file.c')
