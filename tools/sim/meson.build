tool_sources += files('faults.c', 'queue.c', 'simulator.c')
