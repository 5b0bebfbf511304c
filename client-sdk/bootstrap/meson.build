# These two objects become part of every protected program, which should not carry our debug data.
foreach name, sources : {'head': ['head.S', 'bootstrap.c'], 'tail': ['tail.S']}
  parts = static_library(name, sources, c_args: bare_arguments, include_directories: top,
    override_options: ['optimization=s'])
  custom_target('smod-@0@.o'.format(name), input: parts, output: 'smod-@0@.o'.format(name),
    command: [find_program('ld'), '-r', '-S', '--whole-archive', '@INPUT@', '-o', '@OUTPUT@'],
    install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
endforeach
