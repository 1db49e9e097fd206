test(
  'srtp_test', executable('srtp_test', 'srtp_test.c', dependencies: [media_dep, cmocka]),
  suite: 'edge',
)
test(
  'ice_test', executable('ice_test', 'ice_test.c', dependencies: [dataplane_rig_dep, cmocka]),
  suite: 'edge',
)
