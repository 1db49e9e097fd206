media_sources += files('speech.c')
