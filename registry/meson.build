# Names, which the commands check too.
registry_names_lib = static_library('registry-names', 'name.c', dependencies: common_dep)
registry_names_dep = declare_dependency(link_with: registry_names_lib, dependencies: common_dep)

# Rulings. The handle compiles the evaluator again, without a C library.
ruling_sources = files('ruling.c')
ruling_lib = static_library('ruling', ruling_sources, 'ruling-check.c', include_directories: top)
ruling_dep = declare_dependency(link_with: ruling_lib, include_directories: top)
