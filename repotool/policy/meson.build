policy_needs = [common_dep, registry_names_dep, ruling_dep, dependency('libseccomp')]
policy_lib = static_library('policy',
  'automaton.c',
  'bind.c',
  'catalog.c',
  'compile.c',
  'condition.c',
  'constants.c',
  'intern.c',
  'match.c',
  'parse.c',
  'pattern.c',
  'scanner.c',
  'source.c',
  'spell.c',
  dependencies: policy_needs, implicit_include_directories: false)
policy_dep = declare_dependency(link_with: policy_lib, dependencies: policy_needs)

repotool_sources += files(
  'draft.c',
  'policygen.c',
  'stored.c',
  'verb-ask.c',
  'verb-explain.c',
  'verb-learn.c',
  'verbs-add.c',
  'verbs-stored.c',
)
repotool_deps += policy_dep

# What policygen needs when it compiles a policy's C++.
install_headers('hook/policy-eval.h', 'hook/policy-patterns.h', subdir: 'secmodule')
install_data('hook/hook-runtime.h', '../../registry/hook.h', install_dir: private_dir)
custom_target(input: 'hook/hook-thread.S', output: 'hook-thread.o',
  command: [cc.cmd_array(), '-c', '@INPUT@', '-o', '@OUTPUT@'],
  install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
