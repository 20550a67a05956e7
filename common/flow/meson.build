sources += files('flow.c', 'network.c', 'newton.c', 'phase_flow.c')
libraries += cc.find_library('klu')
