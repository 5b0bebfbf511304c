handle_sources = files(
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
  'layout.c',
  'libraries.c',
  'main.c',
  'module.c',
  'orders.c',
  'question.c',
  'reach.c',
  'route.c',
  'start.S',
  'traps.c',
  'trial.c',
  'uplink.c',
  'worker.c',
)

handle_lib = static_library('handle', handle_sources, ruling_sources,
  c_args: bare_arguments, include_directories: top)

# One handle for each backend.
handles = {
  'smod-handle': ['backend-user.c', 'snapshot.c'],
  'smod-handle-kernel': ['backend-kernel.c', device_side_sources],
}

foreach name, sources : handles
  executable(name, sources,
    c_args: bare_arguments, include_directories: top, link_whole: handle_lib, link_with: gate_lib,
    # HANDLE_BASE.
    link_args: ['-static', '-nostdlib', '-no-pie', '-Wl,--no-relax',
      '-Wl,-Ttext-segment=0x440000000000'],
    install: true, install_dir: private_dir)
endforeach
