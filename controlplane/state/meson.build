controlplane_sources += files('store.c', 'store_check.c')
