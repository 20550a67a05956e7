project(
  'tieline',
  'c',
  version: '0.1.0',
  license: 'Apache-2.0',
  meson_version: '>=1.0.0',
  default_options: ['c_std=gnu11', 'buildtype=release', 'warning_level=2', 'werror=true'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-fno-math-errno',
  '-fno-semantic-interposition',
  '-DTL_VERSION="@0@"'.format(meson.project_version()),
  language: 'c',
)

# glibc defines this for GCC alone.
if cc.get_id() == 'clang'
  add_project_arguments('-DCMPLX(x,y)=__builtin_complex((double)(x),(double)(y))', language: 'c')
endif

# For the project's own source. Generated code and tests are built without these.
strict = ['-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wformat=2']

# Libraries that are slow to load and seldom needed. The code opens each by TL_<NAME>_LIBRARY, the
# name that the linker would have recorded.
loaded_late = {}
foreach name, package : {'matio': 'matio', 'microhttpd': 'libmicrohttpd', 'mosquitto': 'libmosquitto'}
  found = dependency(package)
  file = run_command(cc.cmd_array(), '-print-file-name=lib@0@.so'.format(name), check: true)
  headers = run_command('objdump', '-p', file.stdout().strip(), check: true).stdout()
  soname = headers.split('SONAME')[1].split()[0]
  loaded_late += {
    name: declare_dependency(
      compile_args: '-DTL_@0@_LIBRARY="@1@"'.format(name.to_upper(), soname),
      dependencies: found.partial_dependency(compile_args: true),
    ),
  }
endforeach

subdir('proto')
subdir('common')
subdir('agent')
daemon = executable(
  'tielined',
  agent_sources + files('agent/main.c'),
  c_args: strict,
  dependencies: agent_libraries,
  install: true,
)
subdir('tools')
coordinator = executable('tieline', 'tools/main.c', c_args: strict, dependencies: tools, install: true)
subdir('deploy')
subdir('tests')
