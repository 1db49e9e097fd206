foreach area : ['shared', 'h248', 'call', 'tables', 'association', 'manage', 'dataplane', 'speech']
  subdir('unit' / area)
endforeach

subdir('fuzz')
