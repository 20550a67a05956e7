agent_sources = files(
  'agent.c',
  'config.c',
  'control.c',
  'http.c',
  'keeper.c',
  'log.c',
  'main.c',
  'metrics.c',
  'neighbours.c',
  'notify.c',
  'run.c',
  'status.c',
  'store.c',
  'worker.c',
)
agent_libraries = [tieline, dependency('sqlite3')]
