# The daemon's half of both backends. Kbuild builds linux/, which is the kernel's half.
keyring_lib = static_library('keyring',
  'backend.c', 'device/device.c', 'user/backend.c', 'user/keyring.c',
  dependencies: [certs_dep, common_dep])
keyring_dep = declare_dependency(link_with: keyring_lib,
  dependencies: [certs_dep, common_dep, dependency('threads')])

# The handle, the client runtime and the bootstrap run without a C library, in the middle of a
# program's call; see bare.h. No sanitizer can work there.
builds_bare = get_option('b_sanitize') == 'none'
bare_arguments = [
  '-ffreestanding', '-fvisibility=hidden', '-mgeneral-regs-only', '-fno-stack-protector',
  '-fcf-protection=none', '-fno-strict-aliasing', '-U_FORTIFY_SOURCE',
]

cargo_sources = files('isolated/cargo.c', 'isolated/cargo-receive.c', 'isolated/cargo-send.c',
  'isolated/homes.c')

if builds_bare
  gate_lib = static_library('gate',
    'bare.c', 'bare-maps.c', 'channel.c', 'fill.c', 'gate.c', 'gate.S', 'site.c', 'turn.c',
    'user/call.c', 'user/packet.c', 'user/start.c',
    c_args: bare_arguments, include_directories: top)
  cargo_lib = static_library('cargo', cargo_sources, 'isolated/frame.S',
    c_args: bare_arguments, include_directories: top)
  # For the kernel backend. These define smod_call(), so the linker leaves user/call.c out.
  device_side_sources = files('device/call.c', 'device/side.c')
endif

# The part that the daemon and the unit tests use too.
session_lib = static_library('session', 'fill.c', 'site.c', 'user/packet.c',
  include_directories: top)
session_dep = declare_dependency(link_with: session_lib, include_directories: top)
