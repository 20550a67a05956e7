# The page's sources become strings in the program. The scripts run as one, in this order.
embedded = {
  'page': files('page/page.html'),
  'style': report_style + files('page/console.css'),
  'script': drawing_scripts + files(
    'page/feed.js',
    'page/words.js',
    'page/steps.js',
    'page/grid.js',
    'page/agents.js',
    'page/events.js',
    'page/day.js',
    'page/faults.js',
    'page/head.js',
    'page/main.js',
  ),
}
foreach name, parts : embedded
  tool_sources += custom_target(
    input: parts,
    output: name + '_text.c',
    command: [embed, 'tl_console_' + name, '@INPUT@'],
    capture: true,
  )
endforeach
tool_sources += files(
  'board.c',
  'console.c',
  'events.c',
  'faults.c',
  'guard.c',
  'history.c',
  'http_library.c',
  'listen.c',
  'plant_watch.c',
  'poller.c',
  'recorder.c',
  'server.c',
  'step_summary.c',
  'topology.c',
)
tool_libraries += [loaded_late['microhttpd'], dependency('threads')]
