repotool_deps = [common_dep, registry_names_dep]
repotool_sources = files(
  'activity.c',
  'audit.c',
  'backup.c',
  'command.c',
  'doctor.c',
  'drop-in.c',
  'export.c',
  'fleet/address.c',
  'fleet/verbs.c',
  'grants.c',
  'keys.c',
  'main.c',
  'modules.c',
  'output.c',
  'plain-copy.c',
  'vendor/folder.c',
  'vendor/license.c',
  'vendor/pack.c',
  'vendor/package.c',
  'vendor/trust.c',
)

subdir('import')
subdir('policy')
subdir('signature')
subdir('interface')

repotool_lib = static_library('repotool', repotool_sources, dependencies: repotool_deps)
executable('repotool', 'fleet/offline.c', link_whole: repotool_lib, dependencies: repotool_deps,
  install: true)
subdir('fleet')
install_data('repotool.bash', rename: 'repotool', install_dir: 'share/bash-completion/completions')
