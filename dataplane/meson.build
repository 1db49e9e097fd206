dpdk_dep = dependency('libdpdk', include_type: 'system')

subdir('media')

dataplane_sources = files(
  'cpu.c', 'daemon.c', 'digest.c', 'eal.c', 'engine.c', 'neighbours.c', 'network.c',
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

# Only this library may use more than the baseline instructions; relay_choice.c guards the way in.
vector_relays = []
if host_machine.cpu_family() == 'x86_64'
  vector_relays += static_library(
    'relay_avx2',
    'fastpath/avx2/draft.c', 'fastpath/avx2/look_up.c', 'fastpath/avx2/parse.c',
    'fastpath/avx2/relay.c',
    c_args: ['-mavx2', '-mbmi', '-mbmi2', '-mtune=haswell', '-fno-tree-slp-vectorize'],
    dependencies: dataplane_dependencies,
  )
endif

dataplane_dep = declare_dependency(
  link_with: static_library(
    'dataplane', dataplane_sources, link_whole: vector_relays, dependencies: dataplane_dependencies,
  ),
  dependencies: dataplane_dependencies,
)

executable('trgw-dp', 'main.c', dependencies: dataplane_dep, install: true)
