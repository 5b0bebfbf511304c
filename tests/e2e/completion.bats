#!/usr/bin/env bats
# Bash completion.

load helpers

# usage: [COMMAND=NAME] offers WORD...
# What a tab after the last word offers.
offers() {
	# shellcheck disable=SC2016
	COMMAND=${COMMAND:-repotool} bash -c '
		source /usr/share/bash-completion/bash_completion
		source "$SMOD_PREFIX/share/bash-completion/completions/$COMMAND"
		COMP_WORDS=("$COMMAND" "$@") COMP_CWORD=$# COMP_LINE="$COMMAND $*"
		COMP_POINT=${#COMP_LINE}
		read -r _ _ function _ < <(complete -p "$COMMAND")
		$function "$COMMAND" 2>/dev/null
		echo "${COMPREPLY[*]}"' bash "$@"
}

@test "verbs, options, modules and files are completed" {
	start_daemon
	protect libz.a
	touch some.policy
	assert_equal "$(offers revo)" revoke
	assert_equal "$(offers policy ro)" rollback
	assert_equal "$(offers policy add --perm)" --permissive
	assert_equal "$(offers revoke li)" "libz libz@1"
	assert_equal "$(offers revoke --reason old li)" "libz libz@1"
	assert_equal "$(offers policy add so)" some.policy
	assert_equal "$(offers revoke libz li)" ""
}

@test "smod-run and smodd are completed too" {
	start_daemon
	protect libz.so.1
	assert_equal "$(COMMAND=smod-run offers --mo)" --module
	assert_equal "$(COMMAND=smod-run offers --module li)" libz
	assert_contains "$(COMMAND=smod-run offers --module libz repot)" repotool
	assert_equal "$(COMMAND=smodd offers --state)" --state-dir
}
