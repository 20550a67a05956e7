sources += files('error.c', 'memory.c', 'random.c', 'suggestion.c', 'warnings.c')
