tool_sources += files(
  'devices.c',
  'figures.c',
  'file_elements.c',
  'file_events.c',
  'file_meters.c',
  'meters.c',
  'network.c',
  'plant.c',
  'plant_file.c',
)
