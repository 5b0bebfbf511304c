# What every handle has: its start, its link to the daemon, and the judging.
handle_lib = static_library('handle',
  'code.c',
  'confine.c',
  'custody.c',
  'docket.c',
  'heap.c',
  'hook.c',
  'hook-load.c',
  'hook-switch.S',
  'hook-system.c',
  'judge.c',
  'libraries.c',
  'module.c',
  'question.c',
  'reach.c',
  'setup.c',
  'signals.c',
  'start.S',
  'trial.c',
  'uplink.c',
  ruling_sources,
  c_args: bare_arguments, include_directories: top)

shared_lib = static_library('shared',
  'layout.c', 'main.c', 'orders.c', 'route.c', 'shortcut.c', 'shortcut-enter.S', 'traps.c',
  'worker.c',
  c_args: bare_arguments, include_directories: top)

isolated_sources = files(
  'isolated/arguments.c',
  'isolated/forward.c',
  'isolated/loader.c',
  'isolated/main.c',
  'isolated/serve.c',
  'isolated/system.c',
  'isolated/threads.c',
  'isolated/thunks.S',
  'isolated/tokens.c',
)

# Shared mode has one for each backend.
handles = {
  'smod-handle': [['backend-user.c', 'snapshot.c'], shared_lib],
  'smod-handle-kernel': [['backend-kernel.c', device_side_sources], shared_lib],
  'smod-handle-isolated': [isolated_sources, cargo_lib],
}

foreach name, parts : handles
  executable(name, parts[0],
    c_args: bare_arguments, include_directories: top, link_whole: [handle_lib, parts[1]],
    link_with: gate_lib,
    # HANDLE_BASE.
    link_args: ['-static', '-nostdlib', '-no-pie', '-Wl,--no-relax',
      '-Wl,-Ttext-segment=0x440000000000'],
    install: true, install_dir: private_dir)
endforeach
