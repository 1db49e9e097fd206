controlplane_sources += files('endpoint.c', 'resolver.c', 'transport.c', 'udp.c')
controlplane_dependencies += [dependency('libcares')]
