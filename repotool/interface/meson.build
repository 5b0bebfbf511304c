repotool_sources += files('interface.c', 'isolate.c', 'verb.c')

executable('read-interface',
  'reader/amount.c',
  'reader/draft.c',
  'reader/guess.c',
  'reader/main.c',
  'reader/marks.c',
  'reader/plan.c',
  'reader/pointer.c',
  'reader/types.c',
  'reader/unit.c',
  dependencies: [declared_dep, policy_dep], install: true, install_dir: private_dir)

# This goes into modules, so the build's own options must not reach it.
custom_target(input: 'isolated-main.c', output: 'isolated-main.o',
  command: [cc.cmd_array(), '-O2', '-fPIE', '-I', meson.project_source_root(), '-c', '@INPUT@',
            '-o', '@OUTPUT@'],
  depend_files: '../../registry/isolated.h',
  install: true, install_dir: private_dir, install_mode: 'rw-r--r--')

install_data('libraries/libsodium.interface', 'libraries/libz.interface',
  'libraries/libzstd.interface', install_dir: 'share/secmodule/interfaces')
