sources += files('areas_file.c', 'graph.c', 'labels.c', 'nearest.c', 'partition.c', 'split.c')
libraries += cc.find_library('metis')
