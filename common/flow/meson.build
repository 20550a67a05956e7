sources += files('flow.c', 'network.c', 'newton.c', 'phase_flow.c', 'start.c')
libraries += cc.find_library('klu')
