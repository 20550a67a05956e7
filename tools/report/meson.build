# The page's sources become strings in the program. The scripts run as one, in this order.
# The console's page begins with `drawing_scripts` and `report_style` too.
drawing_scripts = files(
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
)
report_style = files('style.css')
embed = find_program('embed.sh')
embedded = {
  'page': files('page.html'),
  'style': report_style,
  'script': drawing_scripts + files('plant.js', 'convergence.js', 'summary.js', 'main.js'),
}
foreach name, parts : embedded
  tool_sources += custom_target(
    input: parts,
    output: name + '_text.c',
    command: [embed, 'tl_report_' + name, '@INPUT@'],
    capture: true,
  )
endforeach
tool_sources += files('report.c')
