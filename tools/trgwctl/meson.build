trgwctl_dependencies = [h248_dep, dependency('jansson')]
trgwctl_dep = declare_dependency(
  link_with: static_library(
    'trgwctl',
    'capture.c', 'client.c', 'contexts.c', 'h248.c', 'output.c', 'secrets.c', 'service.c', 'show.c',
    'top.c', 'trace.c', 'usage.c',
    'host/doctor.c', 'host/huge_pages.c', 'host/machine.c', 'host/pci.c', 'host/setup.c',
    dependencies: trgwctl_dependencies,
  ),
  dependencies: trgwctl_dependencies,
)
trgwctl = executable('trgwctl', 'main.c', dependencies: trgwctl_dep, install: true)
