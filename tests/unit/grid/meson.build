programs = ['script', 'case', 'files', 'partition', 'job']
