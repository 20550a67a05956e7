sources += files('areas_file.c', 'neighbours.c', 'labels.c', 'nearest.c', 'partition.c', 'split.c')
libraries += cc.find_library('metis')
