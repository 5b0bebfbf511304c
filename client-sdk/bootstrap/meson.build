# These objects become part of protected programs, which should not carry our debug data.
objects = {'head': ['head.S', 'bootstrap.c'], 'tail': ['tail.S'], 'isolated': ['isolated.c']}
foreach name, sources : objects
  parts = static_library(name, sources, c_args: bare_arguments, include_directories: top,
    override_options: ['optimization=s'])
  custom_target('smod-@0@.o'.format(name), input: parts, output: 'smod-@0@.o'.format(name),
    command: [find_program('ld'), '-r', '-S', '--whole-archive', '@INPUT@', '-o', '@OUTPUT@'],
    install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
endforeach
