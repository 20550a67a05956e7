programs = ['controller', 'fallbacks', 'schedule', 'topology']
