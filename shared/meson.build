shared_sources = files('address.c', 'clock.c', 'failure.c', 'log.c', 'service.c')
shared_sources += files('speech_format.c', 'speech_plan.c')
shared_dependencies = [declare_dependency(include_directories: root_include), dependency('threads')]
shared_dependencies += dependency('libsystemd')
subdir('config')
subdir('tables')

shared_dep = declare_dependency(
  link_with: static_library('shared', shared_sources, dependencies: shared_dependencies),
  dependencies: shared_dependencies,
)
