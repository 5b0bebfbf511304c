repotool_sources += files('dwarf.c', 'headers.c', 'signature.c')
repotool_deps += dependency('libdw')

llvm_config = find_program('llvm-config', 'llvm-config-14')
llvm_prefix = run_command(llvm_config, '--prefix', check: true).stdout().strip()
declared_dep = declare_dependency(sources: files('declared.c', 'signature.c'),
  compile_args: ['-isystem', llvm_prefix / 'include'],
  dependencies: [common_dep, cc.find_library('clang', dirs: llvm_prefix / 'lib')])

executable('read-headers', 'read-headers.c', dependencies: declared_dep,
  install: true, install_dir: private_dir)
