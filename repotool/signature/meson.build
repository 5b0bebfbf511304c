repotool_sources += files('dwarf.c', 'headers.c', 'signature.c')
repotool_deps += dependency('libdw')

# Only "import --header" needs libclang, so the build goes on without it.
llvm_config = find_program('llvm-config', 'llvm-config-14', required: false)
if llvm_config.found()
  llvm_prefix = run_command(llvm_config, '--prefix', check: true).stdout().strip()
  libclang = cc.find_library('clang', dirs: llvm_prefix / 'lib', required: false)
  if libclang.found()
    executable('read-headers', 'read-headers.c', 'signature.c',
      c_args: ['-isystem', llvm_prefix / 'include'], dependencies: [common_dep, libclang],
      install: true, install_dir: private_dir)
  endif
endif
