catalog_needs = [common_dep, registry_names_dep]
catalog_lib = static_library('catalog', 'catalog.c', dependencies: catalog_needs,
  implicit_include_directories: false)
catalog_dep = declare_dependency(link_with: catalog_lib, dependencies: catalog_needs)

subdir('sgcc')
subdir('run')

if builds_bare
  objcopy = find_program('objcopy')
  subdir('api')
  subdir('bootstrap')
  subdir('runtime')
endif
