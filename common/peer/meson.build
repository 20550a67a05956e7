sources += files(
  'agreement.c',
  'channel.c',
  'checkpoint.c',
  'merge.c',
  'pacing.c',
  'peer.c',
  'progress.c',
  'receive.c',
  'result.c',
  'roster.c',
  'send.c',
  'steps.c',
  'ties.c',
  'verdict.c',
)
sources += files('shift.c')
