api_map = meson.current_source_dir() / 'secmodule.map'
api = shared_library('secmodule', 'secmodule.c', version: '1.0.0', dependencies: catalog_dep,
  implicit_include_directories: false, link_depends: api_map,
  link_args: ['-Wl,--gc-sections,--hash-style=gnu,--version-script=' + api_map],
  install: true, install_dir: 'lib')
install_headers('secmodule.h', subdir: 'secmodule')
install_subdir('examples', install_dir: 'share/secmodule')

configure_file(input: 'secmodule.pc.in', output: 'secmodule.pc',
  configuration: {'VERSION': meson.project_version()}, install_dir: 'lib/pkgconfig')
