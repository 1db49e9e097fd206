test(
  'protocol',
  executable('protocol_test', 'protocol_test.c', dependencies: [controlplane_dep, cmocka]),
  suite: 'tables', timeout: 60,
)

# The same, with the writer compiled again under ThreadSanitizer, which excludes other sanitizers.
if get_option('b_sanitize') == 'none' and cc.has_link_argument('-fsanitize=thread')
  writer = '../../../controlplane/call/flows'
  raced = executable(
    'protocol_tsan_test', 'protocol_test.c',
    writer / 'flow_writer.c', writer / 'index_pool.c', writer / 'session_writer.c',
    c_args: ['-fsanitize=thread', '-U_FORTIFY_SOURCE'],
    link_args: '-fsanitize=thread',
    dependencies: [shared_dep, cmocka],
  )
  # Its runtime cannot start under the widest address randomisation of newer kernels.
  unrandomised = ['setarch', '--addr-no-randomize']
  can_unrandomise = run_command(unrandomised, 'true', check: false).returncode() == 0
  test(
    'protocol_tsan', find_program('env'),
    args: (can_unrandomise ? unrandomised : []) + [raced],
    env: {'TSAN_OPTIONS': 'halt_on_error=1'},
    suite: 'tables', timeout: 60,
  )
endif
