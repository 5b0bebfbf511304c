# See online.h.
executable('repotool', 'http.c', 'login.c', 'oci.c', 'push.c', 'sync.c',
  link_whole: repotool_lib, dependencies: [repotool_deps, dependency('libcurl', version: '>= 7.85')],
  install: true, install_dir: private_dir)
install_data('systemd/smod-sync.service', 'systemd/smod-sync.timer',
  install_dir: 'lib/systemd/system')
