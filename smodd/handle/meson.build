handle_sources = files(
  'code.c',
  'confine.c',
  'heap.c',
  'judge.c',
  'layout.c',
  'libraries.c',
  'main.c',
  'module.c',
  'orders.c',
  'reach.c',
  'route.c',
  'snapshot.c',
  'start.S',
  'traps.c',
  'uplink.c',
  'worker.c',
)

executable('smod-handle', handle_sources, ruling_sources,
  c_args: bare_arguments, include_directories: top, link_with: gate_lib,
  # HANDLE_BASE.
  link_args: ['-static', '-nostdlib', '-no-pie', '-Wl,--no-relax',
    '-Wl,-Ttext-segment=0x440000000000'],
  install: true, install_dir: private_dir)
