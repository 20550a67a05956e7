programs = ['files', 'holdover', 'net']
