foreach area : ['shared', 'h248', 'call', 'tables', 'association', 'manage', 'dataplane']
  subdir('unit' / area)
endforeach

subdir('fuzz')
