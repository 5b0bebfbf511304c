smodd_deps = [common_dep, keyring_dep, registry_dep, session_dep, dependency('libevent_core'),
  dependency('libseccomp'), dependency('libsystemd')]
smodd_sources = files(
  'admit.c',
  'caller.c',
  'checkup.c',
  'daemon.c',
  'handouts.c',
  'images.c',
  'interface.c',
  'lessons.c',
  'listener.c',
  'methods/activity.c',
  'methods/backup.c',
  'methods/grants.c',
  'methods/import.c',
  'methods/inquiry.c',
  'methods/keys.c',
  'methods/licenses.c',
  'methods/modules.c',
  'methods/packages.c',
  'methods/policies.c',
  'methods/sources.c',
  'methods/teaching.c',
  'questions.c',
  'recorder.c',
  'request.c',
  'reseal.c',
  'rulings.c',
  'seats.c',
  'server.c',
  'session/door.c',
  'session/family.c',
  'session/filter.c',
  'session/gather.c',
  'session/launch.c',
  'session/place.c',
  'session/record.c',
  'session/reports.c',
  'session/segment.c',
  'session/sessions.c',
  'stubs.c',
  'vault.c',
  'worker.c',
)

# A library, so that the fuzz target drives the real handlers.
smodd_lib = static_library('smodd', smodd_sources, dependencies: smodd_deps)
smodd_dep = declare_dependency(link_with: smodd_lib, dependencies: smodd_deps)
smodd = executable('smodd', 'main.c', dependencies: smodd_dep, install: true, install_dir: 'sbin')
install_data('systemd/smodd.service', 'systemd/smodd.socket', install_dir: 'lib/systemd/system')

# For the fuzzer.
decoder_sources = files('handle/isolated/arguments.c', 'handle/isolated/tokens.c')

if builds_bare
  subdir('handle')
endif
install_data('smodd.bash', rename: 'smodd', install_dir: 'share/bash-completion/completions')
