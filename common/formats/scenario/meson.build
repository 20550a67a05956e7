sources += files('profiles.c', 'scenario.c', 'scenario_devices.c')
