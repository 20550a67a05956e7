# Each folder adds its files to `tool_sources` and its libraries to `tool_libraries`.
tool_sources = []
tool_libraries = [tieline]

folders = [
  'plant', 'result', 'sim', 'fleet', 'study', 'report', 'terminal',
  'output', 'options', 'cli', 'console', 'manual', 'commands',
]
foreach folder : folders
  subdir(folder)
endforeach

libtools = static_library('tools', tool_sources, c_args: strict, dependencies: tool_libraries)
tools = declare_dependency(
  link_with: libtools,
  include_directories: include_directories('.'),
  dependencies: tool_libraries,
)
