repotool_deps = [common_dep, registry_names_dep]
repotool_sources = files(
  'activity.c',
  'audit.c',
  'backup.c',
  'command.c',
  'export.c',
  'grants.c',
  'keys.c',
  'main.c',
  'modules.c',
  'output.c',
)

subdir('import')
subdir('policy')
subdir('signature')
subdir('interface')

executable('repotool', repotool_sources, dependencies: repotool_deps, install: true)
install_data('repotool.bash', rename: 'repotool', install_dir: 'share/bash-completion/completions')
