# Building and installing need no test library.
cmocka = dependency('cmocka', required: false, disabler: true)

subdir('unit')
subdir('fuzz')
subdir('kernel/calls')
