tool_sources += files('arguments.c', 'groups.c')
