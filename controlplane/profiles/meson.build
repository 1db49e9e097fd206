controlplane_sources += files('iq.c', 'ix.c', 'mc.c', 'mn.c', 'mp.c', 'profile.c')
