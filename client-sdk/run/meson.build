executable('smod-run', 'main.c', 'program.c', dependencies: catalog_dep,
  implicit_include_directories: false, install: true)

if builds_bare
  shared_module('smod-audit', 'audit.c', 'heirs.c', '../runtime/symbols.c',
    name_prefix: '', c_args: bare_arguments,
    include_directories: top, link_with: gate_lib, link_args: ['-nostdlib', '-Wl,--gc-sections'],
    install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
endif

install_data('smod-run.bash', rename: 'smod-run', install_dir: 'share/bash-completion/completions')
