sources += files('error.c', 'folder.c', 'memory.c', 'random.c', 'suggestion.c', 'warnings.c')
