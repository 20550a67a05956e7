sources += files('area.c', 'grid.c', 'warnings.c')
