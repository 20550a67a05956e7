sources += files(
  'address.c',
  'attempt.c',
  'connection.c',
  'counters.c',
  'dialer.c',
  'endpoint.c',
  'envelope.c',
  'impair.c',
  'listener.c',
  'loop.c',
  'security.c',
)
libraries += [
  dependency('libuv'),
  dependency('threads'),
  cc.find_library('nng'),
  cc.find_library('mbedcrypto'),
  cc.find_library('mbedx509'),
]
