controlplane_sources += files('media.c')
