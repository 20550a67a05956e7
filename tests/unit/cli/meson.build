programs = ['verify']
