sources += files('draft.c', 'moment.c', 'table_file.c', 'text.c', 'yaml_file.c')
libraries += [cc.find_library('csv'), dependency('yaml-0.1')]
