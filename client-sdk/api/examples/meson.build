# CC=sgcc meson setup build && meson compile -C build
project('checksum', 'c')

executable('checksum', 'checksum.c', dependencies: [dependency('secmodule'), dependency('zlib')])
