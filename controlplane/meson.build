# The message model, its codecs and the package tables: all that a tool needs to speak H.248.
h248_sources = []
h248_dependencies = [shared_dep]
subdir('packages')
subdir('h248')
h248_dep = declare_dependency(
  link_with: static_library('h248', h248_sources, dependencies: h248_dependencies),
  dependencies: h248_dependencies,
)

controlplane_sources = files('gateway.c', 'reload.c')
controlplane_dependencies = [h248_dep]
foreach part : ['profiles', 'state', 'call', 'loop', 'transport', 'association', 'manage']
  subdir(part)
endforeach
controlplane_dep = declare_dependency(
  link_with: static_library(
    'controlplane', controlplane_sources, dependencies: controlplane_dependencies,
  ),
  dependencies: controlplane_dependencies,
)

trgw_cp = executable('trgw-cp', 'main.c', dependencies: controlplane_dep, install: true)
