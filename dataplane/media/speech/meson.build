speech_sources = files(
  'adaptation.c', 'amr.c', 'codec.c', 'digits.c', 'ecn.c', 'forward.c', 'jitter_buffer.c', 'leg.c',
  'numbering.c', 'outbound.c', 'player.c', 'playout.c', 'reception.c', 'reports.c', 'rtcp.c',
  'rtp.c', 'sounds.c', 'speech.c',
)
speech_libraries = [cc.find_library('m')]
foreach library : ['spandsp', 'opencore-amrnb', 'opencore-amrwb', 'vo-amrwbenc', 'speexdsp']
  speech_libraries += dependency(library, include_type: 'system')
endforeach

# A library of its own, so that its tests can stand in for the worker.
speech_dep = declare_dependency(
  link_with: static_library('speech', speech_sources, dependencies: [shared_dep, speech_libraries]),
  dependencies: [shared_dep, speech_libraries],
)
media_dependencies += speech_dep
