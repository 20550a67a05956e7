# Each folder adds its files to `sources` and the libraries that it calls to `libraries`.
sources = []
libraries = [proto, cc.find_library('m')]

folders = [
  'base', 'text', 'solver', 'grid', 'partition', 'flow', 'formats',
  'model', 'method', 'wire', 'net', 'peer', 'dispatch',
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
