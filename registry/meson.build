# Names, which the commands check too.
registry_names_lib = static_library('registry-names', 'name.c', dependencies: common_dep)
registry_names_dep = declare_dependency(link_with: registry_names_lib, dependencies: common_dep)

# Rulings. The handle compiles the evaluator again, without a C library.
ruling_sources = files('ruling.c')
ruling_lib = static_library('ruling', ruling_sources, 'ruling-check.c', include_directories: top)
ruling_dep = declare_dependency(link_with: ruling_lib, include_directories: top)

# The registry's file, which only the daemon opens.
sqlite_dep = dependency('sqlite3', version: '>= 3.39')
registry_sources = files(
  'audit.c',
  'copy.c',
  'counts.c',
  'grants.c',
  'inventory.c',
  'licenses.c',
  'policies.c',
  'registry.c',
  'schema.c',
  'secrets.c',
  'sources.c',
  'sql.c',
  'vendors.c',
  'versions.c',
)
registry_lib = static_library('registry', registry_sources,
  dependencies: [registry_names_dep, sqlite_dep])
registry_dep = declare_dependency(link_with: registry_lib,
  dependencies: [registry_names_dep, ruling_dep, sqlite_dep])
