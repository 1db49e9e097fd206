reference = executable(
  'trgw-reference', 'main.c', 'sections.c', metric_table_source, dependencies: trgwctl_dep,
)

docs = meson.project_source_root() / 'docs'
generated_pages = [docs / 'configuration.md', docs / 'metrics.md', docs / 'operating.md']
run_target('reference', command: [reference, '--update', generated_pages])
test('reference', reference, args: ['--check', generated_pages])

ibcf_help = custom_target(output: 'ibcf-help', command: [trgw_ibcf, '--help'], capture: true)
foreach page : ['trgw-ibcf.1', 'trgw.conf.5', 'trgw-cp.8', 'trgw-dp.8', 'trgwctl.8']
  custom_target(
    input: [docs / 'man' / page, ibcf_help],
    output: page,
    command: [reference, '--print', '@INPUT@'],
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
    install_mode: 'rw-r--r--',
  )
endforeach

completions = get_option('datadir') / 'bash-completion' / 'completions'
custom_target(
  input: 'completion.bash',
  output: 'trgwctl.bash',
  command: [reference, '--print', '@INPUT@'],
  capture: true,
  install: true,
  install_dir: completions,
  install_mode: 'rw-r--r--',
)
install_symlink('trgwctl', pointing_to: 'trgwctl.bash', install_dir: completions)
