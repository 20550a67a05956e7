tool_sources += files('completion.c', 'page.c')
