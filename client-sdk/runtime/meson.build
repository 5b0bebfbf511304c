runtime_script = meson.current_source_dir() / 'runtime.ld'
runtime_elf = executable('smod-runtime.elf',
  'cross.c',
  'guard.c',
  'link.c',
  'memory.c',
  'process.c',
  'region.c',
  'scan.S',
  'segment.c',
  'share.c',
  'signals.c',
  'stack.c',
  'start.c',
  'syscalls.c',
  'thread.c',
  c_args: bare_arguments, include_directories: top, link_with: gate_lib,
  link_args: ['-static-pie', '-nostdlib', '-Wl,--build-id=none', '-T', runtime_script],
  link_depends: runtime_script)

custom_target('smod-runtime', input: runtime_elf, output: 'smod-runtime',
  command: [objcopy, '-O', 'binary', '@INPUT@', '@OUTPUT@'],
  install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
