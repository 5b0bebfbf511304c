# Bash completion for repotool. Verbs, options and operands all come from its own help.
# shellcheck disable=SC2207 # the words hold no spaces

_repotool_modules() {
	"$1" list 2>/dev/null | awk 'NR > 1 { print $1; print $1 "@" $2 }'
}

_repotool() {
	local cur prev words cword verbs verb usage operands choices i position=0

	_init_completion -n @: || return
	verbs=$("$1" --help | sed -nE 's/^  ([a-z]+( [a-z]+)?)( .*)?$/\1/p')
	verb=${words[1]}
	if ((cword == 1)); then
		choices="$(cut -d ' ' -f 1 <<<"$verbs") --help --version"
	elif grep -qxF -- "$verb" <<<"$verbs"; then
		i=2
	elif ((cword == 2)); then
		choices=$(awk -v family="$verb" '$1 == family { print $2 }' <<<"$verbs")
	else
		verb+=" ${words[2]}" i=3
	fi

	if [[ ${i-} ]]; then
		# shellcheck disable=SC2086 # a verb may be two words
		usage=$("$1" $verb --help 2>/dev/null | head -n 1)
		operands=($(sed -E "s/^usage: repotool $verb//; s/\[--[^]]*\]//g" <<<"$usage"))
		for (( ; i < cword; i++)); do
			[[ ${words[i]} == -* || $usage == *"[${words[i - 1]} "* ]] || ((++position))
		done
		if [[ $cur == -* ]]; then
			choices="$(grep -oE -- '--[a-z-]+' <<<"$usage") --help"
		elif [[ $usage != *"[$prev "* && ${operands[position]-} =~ ^(MODULE|NAME@|FROM|TO) ]]; then
			choices=$(_repotool_modules "$1")
		else
			_filedir
			return
		fi
	fi
	COMPREPLY=($(compgen -W "$(sort -u <<<"$choices")" -- "$cur"))
	# Bash breaks a word at the "@", and wants only what follows.
	if [[ $cur == *@* && $COMP_WORDBREAKS == *@* ]]; then
		COMPREPLY=("${COMPREPLY[@]#"${cur%@*}"}")
	fi
}

complete -F _repotool repotool
