controlplane_sources += files('edge.c')
