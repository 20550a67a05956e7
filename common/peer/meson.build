sources += files(
  'agreement.c',
  'channel.c',
  'checkpoint.c',
  'merge.c',
  'pacing.c',
  'peer.c',
  'receive.c',
  'result.c',
  'roster.c',
  'send.c',
  'ties.c',
  'verdict.c',
)
sources += files('shift.c')
