sources += files('outcome.c')
