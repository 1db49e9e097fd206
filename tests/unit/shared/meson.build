foreach name : ['address', 'config', 'config_syntax', 'log']
  test(name, executable(name + '_test', name + '_test.c', dependencies: [shared_dep, cmocka]))
endforeach
