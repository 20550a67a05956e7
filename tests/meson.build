cmocka = dependency('cmocka', required: false)
if cmocka.found()
  subdir('unit')
  subdir('bench')
endif
if cc.get_id() == 'clang'
  subdir('fuzz')
endif
