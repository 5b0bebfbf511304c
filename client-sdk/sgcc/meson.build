sgcc_needs = [catalog_dep, libelf, libiberty]
sgcc_lib = static_library('sgcc',
  'arguments.c', 'libc.c', 'link.c', 'linked.c', 'modules.c', 'note.c', 'taken.c',
  'workspace.c',
  dependencies: sgcc_needs, implicit_include_directories: false)

foreach name, is_cxx : {'sgcc': '0', 'sg++': '1'}
  executable(name, 'main.c', c_args: '-DSGCC_IS_CXX=' + is_cxx, link_with: sgcc_lib,
    dependencies: sgcc_needs, implicit_include_directories: false, install: true)
endforeach

# This goes into programs, so the build's own options must not reach it.
custom_target('smod-unwinder.o', input: 'unwinder.c', output: 'smod-unwinder.o',
  command: [cc.cmd_array(), '-O2', '-fPIE', '-ffreestanding', '-fno-stack-protector',
            '-c', '@INPUT@', '-o', '@OUTPUT@'],
  install: true, install_dir: private_dir)
install_data('smod-as-written.h', install_dir: private_dir)
