# These objects become part of protected programs, which should not carry our debug data.
objects = {'head': ['head.S', 'head-text.S', 'fail.S', 'bootstrap.c'],
  'tail': ['tail.S'], 'isolated': ['isolated.c']}
foreach name, sources : objects
  parts = static_library(name, sources, c_args: bare_arguments, include_directories: top,
    override_options: ['optimization=s'])
  custom_target('smod-@0@.o'.format(name), input: parts, output: 'smod-@0@.o'.format(name),
    command: [find_program('ld'), '-r', '-S', '--whole-archive', '@INPUT@', '-o', '@OUTPUT@'],
    install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
endforeach

# The importer copies this into the stub of each shared object.
starter_script = meson.current_source_dir() / 'starter.ld'
starter = executable('smod-starter.elf', 'starter.c', 'head-text.S', 'fail.S',
  c_args: bare_arguments + '-DSTARTER', include_directories: top,
  override_options: ['optimization=s'],
  link_args: ['-static', '-nostdlib', '-Wl,--build-id=none,--eh-frame-hdr', '-T', starter_script],
  link_depends: starter_script)
custom_target('smod-starter', input: starter, output: 'smod-starter',
  command: [objcopy, '-O', 'binary', '@INPUT@', '@OUTPUT@'],
  install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
