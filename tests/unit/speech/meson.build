speech_rig_dep = declare_dependency(
  link_whole: static_library('speech_rig', 'rig.c', dependencies: speech_dep),
  dependencies: speech_dep,
)

foreach subject : ['payloads', 'timing']
  test(
    subject,
    executable(subject + '_test', subject + '_test.c', dependencies: [speech_rig_dep, cmocka]),
    suite: 'speech', timeout: 120,
  )
endforeach
