# Each target's further sources and what it links. docs/testing.md says how to add one.
fuzz_targets = {
  'association': [[], [association_rig_dep]],
  'commands': [[], [call_rig_dep, h248_testing_dep]],
  'config': [[], [shared_dep]],
  'h248_binary': [files('h248_properties.c'), [h248_testing_dep]],
  'h248_text': [files('h248_properties.c'), [h248_testing_dep]],
  'msrp': [[], [media_dep]],
  'packets': [[], [dataplane_rig_dep]],
  'payloads': [[], [speech_rig_dep]],
  'saved_state': [[], [call_rig_dep]],
  'sdp': [[], [controlplane_dep]],
  'speech': [[], [speech_rig_dep]],
  'stun': [[], [media_dep]],
}

libfuzzer = get_option('fuzzers')
fuzz_runner = static_library(
  'fuzz_runner', 'fuzz.c', libfuzzer ? 'run_libfuzzer.c' : 'run_seeds.c',
  include_directories: root_include,
)

foreach name, parts : fuzz_targets
  target = executable(
    'fuzz_' + name, name + '.c', parts[0],
    dependencies: parts[1],
    link_whole: fuzz_runner,
    link_args: libfuzzer ? ['-fsanitize=fuzzer'] : [],
  )
  if not libfuzzer
    # Each input of the association starts a gateway twice, so it gets fewer.
    test(
      name, target, args: name == 'association' ? ['200'] : [], suite: 'fuzz',
      workdir: meson.project_source_root(), timeout: 60,
    )
  endif
endforeach
