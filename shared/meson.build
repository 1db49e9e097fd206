shared_sources = files('address.c', 'clock.c', 'failure.c', 'log.c')
shared_dependencies = [declare_dependency(include_directories: root_include), dependency('threads')]
subdir('tables')

shared_dep = declare_dependency(
  link_with: static_library('shared', shared_sources, dependencies: shared_dependencies),
  dependencies: shared_dependencies,
)
