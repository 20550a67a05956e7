tool_sources += files('fault_text.c', 'faults.c', 'queue.c', 'simulator.c')
