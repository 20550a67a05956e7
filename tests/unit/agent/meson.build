programs = ['files', 'live', 'net']
