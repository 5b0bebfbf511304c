#!/usr/bin/env bats
# bats file_tags=sanitize
# What becomes of held calls and lessons when the daemon goes.
# shellcheck disable=SC2154

load helpers
load tally

setup() {
	work_begin
	start_daemon
	import_tally 1
}

@test "a held call is shown by the next daemon" {
	set_policy tally 'on .* permit;' 'on ^tally_name$ ask;'
	spawn ./tally-1 >said
	repotool policy ask </dev/null
	stop_daemon
	start_daemon
	timeout "$PATIENCE" repotool policy ask <<<once
	wait "$SPAWNED"
	assert_equal "$(<said)" "tally 42"
}

@test "a lesson ends with its daemon" {
	set_policy tally 'on .* deny;'
	spawn repotool policy learn tally -- ./tally-1 forever >learned 2>said
	wait_until grep -q "tally 42" said
	kill_daemon
	start_daemon
	wait_until gone "$SPAWNED"
	assert_matches "$(<said)" 'tally_add denied by policy.*smodd has restarted'
	assert_equal "$(<learned)" ""
}
