sources += files('flow.c', 'network.c', 'newton.c')
libraries += cc.find_library('klu')
