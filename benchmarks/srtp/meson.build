executable('srtp-library', 'library.c', 'party.c', dependencies: [traffic_dep, media_dep])
executable('srtp-feeder', 'feeder.c', 'party.c', dependencies: [traffic_dep, media_dep])
