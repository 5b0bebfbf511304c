# NAME.c is one libFuzzer target, linked with what stands beside its name.
fuzz_targets = {
  'arguments': [declare_dependency(dependencies: common_dep, sources: [cargo_sources, decoder_sources],
    compile_args: '-DSOURCE="@0@"'.format(meson.project_source_root()))],
  'import': [import_dep],
  'package': [certs_dep],
  'policy': [policy_dep],
  'seal': [certs_dep],
  'socket': [smodd_dep],
}

# Every build compiles them, so that none rots; only the sanitized one has libFuzzer to link.
foreach name, needs : fuzz_targets
  if get_option('b_sanitize') == 'none'
    static_library(name, name + '.c', dependencies: needs)
  else
    executable(name, name + '.c', dependencies: needs, link_args: '-fsanitize=fuzzer')
  endif
endforeach
