media_sources = files('roster.c', 'traffic.c', 'worker.c')
media_dependencies = [shared_dep]

subdir('edge')
subdir('speech')

# Without DPDK, so that tests and fuzzers can run it alone.
media_dep = declare_dependency(
  link_with: static_library('media', media_sources, dependencies: media_dependencies),
  dependencies: media_dependencies,
)
