trgw_ibcf = executable(
  'trgw-ibcf',
  files(
    'call.c', 'calls_file.c', 'campaign.c', 'help.c', 'link.c', 'main.c', 'options.c', 'session.c',
    'show.c',
  ),
  dependencies: h248_dep,
  install: true,
)
