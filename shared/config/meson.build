shared_sources += files(
  'config.c', 'controller.c', 'dataplane.c', 'gateway.c', 'media.c', 'mistakes.c',
  'realm.c', 'syntax.c',
  'text.c', 'values.c',
)
shared_dependencies += dependency('inih')
