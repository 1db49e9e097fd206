call_rig_dep = declare_dependency(
  link_with: static_library('call_rig', 'rig.c', 'scripts.c', dependencies: controlplane_dep),
  dependencies: controlplane_dep,
)

foreach name : ['port_pool', 'sdp', 'store', 'takeover']
  test(
    name, executable(name + '_test', name + '_test.c', dependencies: [call_rig_dep, cmocka]),
    suite: 'call',
  )
endforeach

test(
  'undo',
  executable(
    'undo_test', 'undo_test.c', 'scarcity.c',
    dependencies: [call_rig_dep, cmocka],
    link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=reallocarray,--wrap=store_add',
  ),
  suite: 'call',
)

sample = meson.project_source_root() / 'tests/system/samples/0.1.0-threegIx.state'
test(
  'migration',
  executable(
    'migration_test', 'migration_test.c',
    '../../../controlplane/state/store.c', '../../../controlplane/state/store_check.c',
    c_args: ['-DSTORE_FORMAT_VERSION=1000', '-DSAMPLE="@0@"'.format(sample)],
    dependencies: [shared_dep, cmocka],
  ),
  suite: 'call',
)
