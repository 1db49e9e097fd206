secrets_source = files('secrets.c')
trgwctl = executable(
  'trgwctl',
  secrets_source,
  'capture.c', 'client.c', 'contexts.c', 'h248.c', 'main.c', 'output.c', 'service.c', 'show.c',
  'top.c', 'trace.c', 'usage.c',
  'host/doctor.c', 'host/huge_pages.c', 'host/machine.c', 'host/pci.c', 'host/setup.c',
  dependencies: [h248_dep, dependency('jansson')],
  install: true,
)
