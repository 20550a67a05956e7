programs = ['script', 'case', 'files', 'partition', 'job', 'open_branches']
