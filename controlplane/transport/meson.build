controlplane_sources += files(
  'endpoint.c', 'resolver.c', 'sctp.c', 'sctp_kernel.c', 'sctp_user.c', 'sctp_wire.c', 'transport.c', 'udp.c',
)
controlplane_dependencies += [dependency('libcares'), dependency('usrsctp')]
