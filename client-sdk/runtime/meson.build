runtime_lib = static_library('runtime',
  'cross.c',
  'guard.c',
  'latecomer.c',
  'link.c',
  'objects.c',
  'process.c',
  'region.c',
  'scan.S',
  'signals.c',
  'start.c',
  'symbols.c',
  'syscalls.c',
  'thread.c',
  'thunks.c',
  c_args: bare_arguments, include_directories: top, implicit_include_directories: false)

# Shared mode has one for each backend.
runtimes = {
  'smod-runtime': [['backend-user.c', 'memory.c', 'segment.c', 'share.c', 'stack.c'], runtime_lib],
  'smod-runtime-kernel': [['backend-kernel.c', device_side_sources], runtime_lib],
  'smod-runtime-isolated': [
    ['isolated/call.c', 'isolated/lines.c', 'isolated/start.c', 'symbols.c'], cargo_lib],
}

runtime_script = meson.current_source_dir() / 'runtime.ld'
foreach name, parts : runtimes
  elf = executable(name + '.elf', parts[0],
    c_args: bare_arguments, include_directories: top, implicit_include_directories: false,
    link_whole: parts[1], link_with: gate_lib,
    link_args: ['-static-pie', '-nostdlib', '-Wl,--build-id=none', '-T', runtime_script],
    link_depends: runtime_script)
  custom_target(name, input: elf, output: name,
    command: [objcopy, '-O', 'binary', '@INPUT@', '@OUTPUT@'],
    install: true, install_dir: private_dir, install_mode: 'rw-r--r--')
endforeach
