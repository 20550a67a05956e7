# The page's sources become strings in the program. The scripts run as one, in this order.
embedded = {
  'page': files('page.html'),
  'style': files('style.css'),
  'script': files(
    'dom.js',
    'values.js',
    'result.js',
    'tips.js',
    'chart.js',
    'table.js',
    'layout.js',
    'layout_diagram.js',
    'layout_stress.js',
    'map_drawing.js',
    'map.js',
    'listings.js',
    'point.js',
    'time_series.js',
    'plant.js',
    'convergence.js',
    'summary.js',
    'main.js',
  ),
}
foreach name, parts : embedded
  tool_sources += custom_target(
    input: parts,
    output: name + '_text.c',
    command: [find_program('embed.sh'), 'tl_report_' + name, '@INPUT@'],
    capture: true,
  )
endforeach
tool_sources += files('report.c')
