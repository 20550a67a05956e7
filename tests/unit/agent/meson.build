programs = ['files', 'net']
