call_rig_dep = declare_dependency(
  link_with: static_library('call_rig', 'rig.c', dependencies: controlplane_dep),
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
