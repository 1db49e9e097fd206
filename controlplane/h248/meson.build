h248_sources += files(
  'arena.c', 'build.c', 'decoder.c', 'encoder.c', 'errors.c', 'mid.c', 'termination.c',
  'text/read_command.c', 'text/read_events.c', 'text/read_media.c', 'text/read_message.c',
  'text/read_parameters.c', 'text/reader.c', 'text/tokens.c', 'text/write_command.c',
  'text/write_events.c', 'text/write_media.c', 'text/write_message.c', 'text/write_parameters.c',
  'text/writer.c',
  'binary/framing.c', 'binary/map_audit.c', 'binary/map_command.c', 'binary/map_events.c',
  'binary/map_media.c', 'binary/map_parameters.c', 'binary/map_sdp.c',
  'binary/map_service_change.c', 'binary/read_message.c', 'binary/write_audit.c',
  'binary/write_command.c', 'binary/write_events.c', 'binary/write_media.c',
  'binary/write_message.c', 'binary/write_parameters.c', 'binary/write_sdp.c',
  'binary/write_service_change.c', 'binary/writer.c',
)
h248_dependencies += asn1_dep
