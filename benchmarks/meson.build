# The programs behind benchmarks/run. None is installed.
traffic_dep = declare_dependency(
  link_with: static_library(
    'traffic', files('traffic/frame.c', 'traffic/plan.c', 'peers/feeder.c'),
    dependencies: shared_dep,
  ),
  dependencies: shared_dep,
)

executable('kernel-feeder', 'peers/kernel_feeder.c', dependencies: traffic_dep)
executable('ng-driver', 'peers/ng_driver.c', dependencies: shared_dep)
executable('bare-server', 'peers/bare_server.c')
executable(
  'trgw-generator',
  files('generator/main.c', 'generator/options.c', 'generator/ports.c', 'generator/trial.c'),
  dependencies: [traffic_dep, dpdk_dep],
)
executable('codec-bench', 'codec/main.c', dependencies: h248_dep)
executable(
  'trgw-dp-inprocess', files('inprocess/main.c', 'inprocess/ports.c'),
  dependencies: [traffic_dep, dataplane_dep],
)
subdir('speech')
subdir('srtp')
