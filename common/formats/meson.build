sources += files(
  'case.c',
  'format.c',
  'references.c',
)

foreach folder : ['matpower', 'opendss', 'area', 'scenario']
  subdir(folder)
endforeach
