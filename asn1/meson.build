# Generated when the build folder is set up, and again when the module changes, so that the header
# is there for tools that only read the compile commands.
run_command(
  find_program('generate'), find_program('asn1c'), files('h248.asn1'), meson.current_build_dir(),
  check: true,
)

asn1_include = include_directories('.', is_system: true)
asn1_generated_include = ['-isystem', meson.current_build_dir() / 'generated']
asn1_dep = declare_dependency(
  include_directories: asn1_include,
  compile_args: asn1_generated_include,
  link_with: static_library(
    'asn1',
    meson.current_build_dir() / 'h248_asn1.c',
    meson.current_build_dir() / 'asn1_runtime.c',
    include_directories: root_include,
    # The runtime shifts negative numbers and casts between pointer types by design.
    c_args: asn1_generated_include + ['-w', '-fno-sanitize=undefined', '-fno-strict-aliasing', '-fwrapv'],
  ),
)
