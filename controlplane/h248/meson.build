h248_sources += files('arena.c', 'build.c', 'errors.c')
