foreach area : ['shared', 'h248', 'call', 'association', 'manage', 'dataplane']
  subdir('unit' / area)
endforeach

if get_option('fuzzers')
  subdir('fuzz')
endif
