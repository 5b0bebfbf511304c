# These run only in the guest.
foreach name : ['races', 'refusals', 'sessions']
  executable(name, name + '.c', 'rig.c',
    dependencies: [cmocka, certs_dep, dependency('threads')])
endforeach
