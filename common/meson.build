common_lib = static_library('common', 'error.c', 'text.c', include_directories: top)
common_dep = declare_dependency(link_with: common_lib, include_directories: top)
