foreach folder : ['matpower', 'opendss', 'area', 'scenario']
  subdir(folder)
endforeach
