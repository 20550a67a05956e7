tool_sources += files('areas.c', 'arguments.c', 'faults.c', 'groups.c')
