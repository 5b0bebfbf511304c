subdir('sgcc')
