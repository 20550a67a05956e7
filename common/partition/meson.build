sources += files('graph.c', 'nearest.c', 'partition.c', 'split.c')
libraries += cc.find_library('metis')
