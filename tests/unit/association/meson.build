association_rig_dep = declare_dependency(
  link_with: static_library('association_rig', 'rig.c', dependencies: [controlplane_dep, cmocka]),
  dependencies: [controlplane_dep, cmocka],
)
foreach subject : ['overload', 'registration', 'root', 'service', 'transactions']
  test(
    subject,
    executable(subject + '_test', subject + '_test.c', dependencies: association_rig_dep),
    suite: 'association', timeout: 120,
  )
endforeach
