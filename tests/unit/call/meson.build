call_rig_dep = declare_dependency(
  link_with: static_library('call_rig', 'rig.c', dependencies: controlplane_dep),
  dependencies: controlplane_dep,
)
