project('secmodule', 'c',
  version: '0.1.0',
  license: 'ISC',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true'])

cc = meson.get_compiler('c')
top = include_directories('.')

add_project_arguments(
  '-D_GNU_SOURCE', '-DSMOD_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2', '-Wvla', '-Wundef',
  '-Wwrite-strings',
  language: 'c')

# The commands find their private files from their own place, so an installation can be moved.
private_dir = 'lib' / 'secmodule'

subdir('common')
subdir('certs')
subdir('registry')
subdir('kernel')
subdir('smodd')
subdir('repotool')
subdir('client-sdk')
subdir('tests')
