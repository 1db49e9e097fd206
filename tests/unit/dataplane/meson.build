# The tests pass rules by value, which draws a note on an ABI change in GCC 4.6.
rig_arguments = cc.get_supported_arguments('-Wno-psabi')
dataplane_rig_dep = declare_dependency(
  link_with: static_library(
    'rig', 'frames.c', 'rig.c', c_args: rig_arguments, dependencies: dataplane_dep,
  ),
  compile_args: rig_arguments,
  dependencies: dataplane_dep,
)

foreach subject : ['border', 'cores', 'fragments', 'media_workers', 'model', 'neighbours', 'variants']
  test(
    subject,
    executable('test_' + subject, 'test_@0@.c'.format(subject), dependencies: [dataplane_rig_dep, cmocka]),
    suite: 'dataplane', timeout: 120,
  )
endforeach
