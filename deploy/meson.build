# What `meson install` adds to the programs.
top = meson.project_source_root()
share = get_option('datadir') / 'tieline'
doc = get_option('datadir') / 'doc' / 'tieline'

install_subdir(top / 'examples', install_dir: share)
install_subdir(top / 'proto', install_dir: share, exclude_files: ['meson.build'])
install_subdir('prometheus', install_dir: share)
install_subdir(top / 'docs', install_dir: doc, strip_directory: true)
install_data(top / 'README.md', install_dir: doc)
install_data(top / 'LICENSE', install_dir: doc, rename: 'copyright')

# Not under libdir, which names the architecture on Debian: systemd does not look there.
configure_file(
  input: 'systemd/tielined.service.in',
  output: 'tielined.service',
  configuration: {
    'bindir': get_option('prefix') / get_option('bindir'),
    'docdir': get_option('prefix') / doc,
  },
  install_dir: 'lib/systemd/system',
)
install_data('systemd/sysusers.conf', install_dir: 'lib/sysusers.d', rename: 'tieline.conf')

install_man(top / 'agent/tielined.8')
bash_completions = get_option('datadir') / 'bash-completion/completions'
# What the program prints of itself: the file, then its folder and the arguments.
printed = {
  'tieline.1': [get_option('mandir') / 'man1', ['--manual']],
  'tieline': [bash_completions, ['--completion', 'bash']],
  'tielined': [bash_completions, ['--completion', 'bash']],
  '_tieline': [get_option('datadir') / 'zsh/vendor-completions', ['--completion', 'zsh']],
}
manuals = []
foreach name, how : meson.can_run_host_binaries() ? printed : {}
  manuals += custom_target(
    'print-' + name,
    output: name,
    command: [coordinator, how[1]],
    capture: true,
    install: true,
    install_dir: how[0],
    install_mode: 'rw-r--r--',
  )
endforeach
alias_target('manuals', coordinator, manuals)
