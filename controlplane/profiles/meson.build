controlplane_sources += files('ix.c', 'profile.c')
