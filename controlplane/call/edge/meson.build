controlplane_sources += files(
  'attributes.c', 'candidates.c', 'capabilities.c', 'crypto.c', 'descriptions.c', 'edge.c',
  'events.c', 'orders.c', 'paths.c',
)
