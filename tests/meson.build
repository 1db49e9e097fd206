foreach area : ['shared', 'h248', 'call', 'association', 'manage', 'dataplane']
  subdir('unit' / area)
endforeach

subdir('fuzz')
