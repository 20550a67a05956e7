# Each folder adds its files to `sources` and the libraries that it calls to `libraries`.
sources = []
libraries = [proto, cc.find_library('m')]

folders = [
  'base', 'text', 'grid', 'partition', 'matpower', 'areafile', 'scenario',
  'solver', 'model', 'flow', 'feeder', 'method', 'wire', 'peer', 'roll', 'live', 'net',
]
foreach folder : folders
  subdir(folder)
endforeach

libtieline = static_library('tieline', sources, c_args: strict, dependencies: libraries)
tieline = declare_dependency(
  link_with: libtieline,
  include_directories: include_directories('.'),
  dependencies: libraries,
)
