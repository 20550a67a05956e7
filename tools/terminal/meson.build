tool_sources += files('colour.c', 'progress.c')
