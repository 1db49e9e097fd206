h248_sources += files(
  'arena.c', 'build.c', 'decoder.c', 'encoder.c', 'errors.c', 'mid.c', 'termination.c',
  'text/read_command.c', 'text/read_events.c', 'text/read_media.c', 'text/read_message.c',
  'text/read_parameters.c', 'text/reader.c', 'text/tokens.c', 'text/write_command.c',
  'text/write_events.c', 'text/write_media.c', 'text/write_message.c', 'text/write_parameters.c',
  'text/writer.c',
  'binary/unavailable.c',
)
