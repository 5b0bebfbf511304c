libelf = dependency('libelf')
libiberty = cc.find_library('iberty', has_headers: 'libiberty/demangle.h')

import_sources = files(
  'archive.c',
  'convert.c',
  'entries.c',
  'functions.c',
  'header.c',
  'import.c',
  'input.c',
  'names.c',
  'object-write.c',
  'object.c',
  'premanifest.c',
  'prepare.c',
  'script.c',
  'shared/convert.c',
  'shared/frames.c',
  'shared/library.c',
  'shared/stub.c',
  'shared/ways.c',
  'survey.c',
  'twins.c',
  'unwind.c',
  'x86.c',
)
import_needs = [common_dep, certs_dep, libelf, libiberty]
import_lib = static_library('import', import_sources,
  dependencies: import_needs, implicit_include_directories: false)
import_dep = declare_dependency(link_with: import_lib, dependencies: import_needs)

repotool_sources += files('parts.c', 'verb.c')
repotool_deps += import_dep
