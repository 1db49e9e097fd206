prefix = get_option('prefix')
# An installation into a private folder must not write outside it.
private = prefix not in ['/usr', '/usr/local'] and get_option('sysconfdir') == '/etc'
config_path = prefix / (private ? 'etc' : get_option('sysconfdir')) / 'trgw' / 'trgw.conf'
doc_dir = get_option('datadir') / 'doc' / 'trgw'

foreach unit : ['trgw-cp', 'trgw-dp', 'trgw-setup']
  configure_file(
    input: 'system' / unit + '.service.in',
    output: unit + '.service',
    configuration: {'bindir': prefix / get_option('bindir'), 'config': config_path},
    install_dir: 'lib' / 'systemd' / 'system',
  )
endforeach
install_data('system/trgw.sysusers', rename: 'trgw.conf', install_dir: 'lib' / 'sysusers.d')
install_data('system/trgw.tmpfiles', rename: 'trgw.conf', install_dir: 'lib' / 'tmpfiles.d')

install_subdir('examples', install_dir: doc_dir)
install_subdir('monitoring', install_dir: get_option('datadir') / 'trgw')
install_subdir(
  meson.project_source_root() / 'docs',
  install_dir: doc_dir, strip_directory: true, exclude_directories: 'man',
)

meson.add_install_script(
  'system/finish-install',
  meson.current_source_dir() / 'trgw.conf', config_path, private.to_string(),
)
