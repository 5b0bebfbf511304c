jansson_dep = dependency('jansson', version: '>= 2.11')

common_sources = files(
  'buffer.c',
  'child.c',
  'client.c',
  'error.c',
  'file.c',
  'format.c',
  'install.c',
  'json.c',
  'library-path.c',
  'log.c',
  'moment.c',
  'needs.c',
  'pool.c',
  'shared-object.c',
  'tar.c',
  'text.c',
  'varlink.c',
  'words.c',
)
common_lib = static_library('common', common_sources,
  include_directories: top, implicit_include_directories: false, dependencies: jansson_dep)
common_dep = declare_dependency(link_with: common_lib, include_directories: top,
  dependencies: jansson_dep)
