# Bash completion for smod-run: its options, and then whatever the program's own would offer.
# shellcheck disable=SC2207 # the words hold no spaces

_smod_run() {
	local cur prev words cword i

	_init_completion -n @= || return
	for ((i = 1; i <= cword; i++)); do
		case ${words[i]} in
		--module | --policy) ((++i)) ;;
		-*) ;;
		*)
			# The offset counts Bash's own words, which break at "@" and "=".
			_command_offset $((COMP_CWORD - (cword - i)))
			return
			;;
		esac
	done
	if [[ $prev == --module || $prev == --policy ]]; then
		COMPREPLY=($(compgen -W "$(repotool list 2>/dev/null | awk 'NR > 1 { print $1 }')" -- "$cur"))
	else
		COMPREPLY=($(compgen -W '--module --policy --help --version' -- "$cur"))
	fi
}

complete -F _smod_run smod-run
