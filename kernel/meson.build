subdir('user')
