# Bash completion for smodd, from its own help.
complete -F _longopt smodd
