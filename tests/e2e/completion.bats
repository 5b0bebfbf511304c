#!/usr/bin/env bats
# Bash completion for repotool.

load helpers

# usage: offers WORD...
# What a tab after the last word offers.
offers() {
	# shellcheck disable=SC2016
	bash -c '
		source /usr/share/bash-completion/bash_completion
		source "$SMOD_PREFIX/share/bash-completion/completions/repotool"
		COMP_WORDS=(repotool "$@") COMP_CWORD=$# COMP_LINE="repotool $*"
		COMP_POINT=${#COMP_LINE}
		_repotool repotool 2>/dev/null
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
