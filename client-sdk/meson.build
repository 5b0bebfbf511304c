subdir('sgcc')

if builds_bare
  objcopy = find_program('objcopy')
  subdir('bootstrap')
  subdir('runtime')
endif
