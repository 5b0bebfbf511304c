# NAME.c is one cmocka program, linked with what stands beside its name.
unit_tests = {
  'certs': [certs_dep],
  'common': [common_dep],
  'import': [import_dep],
  'keyring': [keyring_dep],
  'policy': [policy_dep],
  'site': [session_dep],
}

foreach name, needs : unit_tests
  executable(name, name + '.c', dependencies: [cmocka, needs])
endforeach
