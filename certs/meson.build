libcrypto = dependency('libcrypto', version: '>= 3.0')

certs_lib = static_library('certs',
  'cipher.c', 'digest.c', 'failure.c', 'host.c', 'identity.c', 'private-key.c', 'seal.c',
  'secret.c', 'tpm-proxy.c',
  dependencies: [common_dep, libcrypto])
certs_dep = declare_dependency(link_with: certs_lib, dependencies: common_dep)
