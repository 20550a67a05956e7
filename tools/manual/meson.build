tool_sources += files('completion.c', 'help.c', 'page.c')
