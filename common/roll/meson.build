sources += files('roll.c', 'runner.c', 'step.c')
