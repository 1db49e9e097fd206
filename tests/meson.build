foreach area : [
  'shared', 'h248', 'call', 'tables', 'association', 'manage', 'dataplane', 'edge', 'speech',
]
  subdir('unit' / area)
endforeach

subdir('fuzz')
