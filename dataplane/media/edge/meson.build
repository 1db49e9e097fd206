media_sources += files(
  'ciphers.c', 'edge.c', 'hmac.c', 'ice.c', 'ice_checks.c', 'keyed.c', 'keyed_receiving.c',
  'keyed_sending.c', 'msrp.c', 'splice.c', 'stun.c',
)
media_dependencies += [
  dependency('libsrtp2'), dependency('libcrypto'), dependency('zlib'), cc.find_library('IPSec_MB'),
]
