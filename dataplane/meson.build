dpdk_dep = dependency('libdpdk', include_type: 'system')

subdir('media')

dataplane_sources = files(
  'cpu.c', 'daemon.c', 'eal.c', 'engine.c', 'neighbours.c', 'network.c',
  'fastpath/capture.c', 'fastpath/compose.c', 'fastpath/discovery.c', 'fastpath/general.c',
  'fastpath/handoff.c',
  'fastpath/icmp.c', 'fastpath/idle.c', 'fastpath/output.c', 'fastpath/packet.c',
  'fastpath/reassembly.c', 'fastpath/relay.c', 'fastpath/relay_choice.c', 'fastpath/tcp.c',
  'fastpath/translate.c', 'fastpath/worker.c',
  'ports/af_packet.c', 'ports/af_xdp.c', 'ports/device.c', 'ports/ethdev.c', 'ports/host_shield.c',
  'ports/interface.c', 'ports/ports.c', 'ports/segmenter.c',
  'slowpath/pcapng.c', 'slowpath/resolver.c', 'slowpath/server.c', 'slowpath/slow_path.c',
  'slowpath/speak.c',
)
dataplane_dependencies = [media_dep, dpdk_dep, dependency('libxdp'), dependency('libbpf')]

dataplane_dep = declare_dependency(
  link_with: static_library('dataplane', dataplane_sources, dependencies: dataplane_dependencies),
  dependencies: dataplane_dependencies,
)

executable('trgw-dp', 'main.c', dependencies: dataplane_dep, install: true)
