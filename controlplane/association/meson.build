controlplane_sources += files(
  'aging_table.c', 'association.c', 'directory.c', 'held.c', 'host.c', 'inbound.c', 'notify.c',
  'outbox.c', 'overload.c', 'realm_changes.c', 'registration.c', 'reply_cache.c', 'requests.c', 'root.c',
  'root_audit.c', 'saved.c', 'serve.c', 'service_state.c',
)
