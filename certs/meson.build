libcrypto = dependency('libcrypto', version: '>= 3.0')

certs_lib = static_library('certs',
  'bundle.c', 'certificate.c', 'cipher.c', 'digest.c', 'failure.c', 'host.c', 'identity.c',
  'issue.c', 'license.c', 'package.c', 'private-key.c', 'revocations.c', 'seal.c', 'secret.c',
  'tpm-proxy.c', 'vendor.c',
  dependencies: [common_dep, libcrypto])
certs_dep = declare_dependency(link_with: certs_lib, dependencies: common_dep)
