keyring_lib = static_library('keyring', 'keyring.c', dependencies: certs_dep)
keyring_dep = declare_dependency(link_with: keyring_lib,
  dependencies: [certs_dep, dependency('threads')])
