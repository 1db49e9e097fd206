controlplane_sources += files(
  'choice.c', 'description.c', 'events.c', 'media.c', 'plan.c', 'recording.c', 'saved.c', 'signals.c',
  'sounds.c',
)
controlplane_dependencies += [cc.find_library('m'), dependency('sndfile'), dependency('speexdsp')]
