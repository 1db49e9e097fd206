controlplane_sources += files('loop.c')
controlplane_dependencies += dependency('libevent_core')
