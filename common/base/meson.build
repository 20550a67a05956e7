sources += files(
  'error.c',
  'folder.c',
  'memory.c',
  'names.c',
  'random.c',
  'suggestion.c',
  'warnings.c',
)
