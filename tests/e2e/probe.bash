# One daemon and the module libprobe for a whole file of policy tests. Load it after the helpers.
# libprobe has the types of its arguments, and libbare is the same library without them.
# shellcheck disable=SC2154

setup_file() {
	work_begin
	start_daemon
	make_library libprobe.a -g "$PROGRAMS/probe.c"
	make_library libbare.a "$PROGRAMS/probe.c"
	gcc -O2 -D_GNU_SOURCE -c "$PROGRAMS/probe-main.c"
	for name in probe bare; do
		protect "./lib$name.a"
		sgcc probe-main.o "-l$name" -o "$name"
	done
}

teardown_file() {
	work_end
}

setup() {
	cd "$WORK" || return
	AUDIT_SEEN=$(repotool audit --json | wc -l)
}

teardown() {
	:
}

# usage: with_code RULE... <C++ >FILE
with_code() {
	write_policy probe "$@" && cat
}

# usage: set_hooks RULE... <C++
set_hooks() {
	with_code "$@" | repotool policy add - >/dev/null
}

# usage: assert_results 'RESULT, RESULT...' PROGRAM CALL...
assert_results() {
	local results

	results=$(as_other "${@:2}") || fail "$2 exited with $?: $results" || return
	assert_equal "${results//$'\n'/, }" "$1"
}

# usage: audited EVENT JQ-FILTER
# This test's records of an event, joined with commas.
audited() {
	repotool audit --json | tail -n "+$((AUDIT_SEEN + 1))" |
		jq -rs --arg event "$1" "map(select(.event == \$event) | $2) | join(\", \")"
}

# usage: permitted_calls FUNCTION
permitted_calls() {
	repotool stats probe --json | jq --arg name "$1" 'map(select(.function == $name).permitted) | add // 0'
}

# usage: converse [PROGRAM]
# Starts ./probe for "say", as process $SPAWNED.
# shellcheck disable=SC2120
converse() {
	rm -f calls && mkfifo calls && : >results
	exec 7<>calls
	spawn "${1-./probe}" <calls >results 2>complaints 7>&-
	SAID=0
}

has_lines() {
	(($(wc -l <"$1") >= $2))
}

# usage: say CALL [RESULT]
# With a result, waits for it.
say() {
	echo "$1" >&7
	SAID=$((SAID + 1))
	(($# == 1)) || hear "$2"
}

hear() {
	wait_until has_lines results "$SAID" && assert_equal "$(tail -n 1 results)" "$1"
}
