# Names, which the commands check too.
registry_names_lib = static_library('registry-names', 'name.c', dependencies: common_dep)
registry_names_dep = declare_dependency(link_with: registry_names_lib, dependencies: common_dep)
