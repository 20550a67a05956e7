tool_sources += files('closed_loop.c', 'fault_text.c', 'faults.c', 'queue.c', 'simulator.c')
