sources += files('readings.c', 'schedule.c', 'set_points.c')
