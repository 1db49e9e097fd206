metric_table_source = files('metric_table.c')
controlplane_sources += metric_table_source + files(
  'context_view.c', 'control_socket.c', 'diagnosis.c', 'edge_view.c', 'flow_facts.c', 'http.c',
  'manage.c', 'metrics.c', 'requests.c', 'speech_view.c', 'views.c',
)
controlplane_dependencies += [
  dependency('jansson', version: '>= 2.14'), dependency('libevent_core'), dependency('libevent_extra'),
]
