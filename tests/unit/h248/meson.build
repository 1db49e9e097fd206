h248_testing_dep = declare_dependency(
  link_with: static_library(
    'h248_testing', 'convert.c', 'grammar.c', 'lengths.c', 'random_message.c',
    dependencies: h248_dep,
  ),
  dependencies: h248_dep,
)

foreach name : ['corpus', 'faults', 'forms', 'round_trip']
  test(
    name,
    executable(name + '_test', name + '_test.c', dependencies: [h248_testing_dep, cmocka]),
    suite: 'h248', workdir: meson.project_source_root(),
  )
endforeach

executable('write_messages', 'write_messages.c', dependencies: h248_testing_dep)
