#!/usr/bin/env bats
# bats file_tags=sanitize
# policy ask and policy learn.
# shellcheck disable=SC2034,SC2154

load helpers
load probe

# usage: answer ANSWER [OPTION...]
answer() {
	timeout "$PATIENCE" repotool policy ask "${@:2}" <<<"$1"
}

@test "ask holds the call, shows it, and takes once or deny" {
	set_policy probe 'on .* ask errno EACCES;'
	converse
	say text=/etc/shadow
	run -0 answer $'what?\nonce'
	assert_contains "$output" 'libprobe@1: probe_text(path="/etc/shadow")'
	assert_contains "$output" "$WORK/probe, pid $SPAWNED"
	hear 1
	say int=-5
	assert_contains "$(answer deny)" 'probe_int(count=-5)'
	hear '-1 EACCES'
	say int=6
	assert_equal "$(answer once --json | jq -r .function)" probe_int
	hear 6
	assert_equal "$(audited answer .reason)" \
		"once, by user $EUID, deny, by user $EUID, once, by user $EUID"
}

@test "always and never hold for the run, and are offered as rules" {
	set_policy probe 'on .* when arg1 > 0 ask errno EACCES;' 2>/dev/null
	converse
	say int=1
	assert_contains "$(answer always)" 'on ^probe_int$ when arg1 > 0 permit;'
	hear 1
	say long=1
	assert_contains "$(answer never)" 'on ^probe_long$ when arg1 > 0 deny errno EACCES;'
	hear '-1 EACCES'
	say int=2 2
	say long=2 '-1 EACCES'
	refute_contains "$(repotool policy show probe)" probe_int
}

@test "a kept rule holds for later runs, and later rules still win" {
	set_policy probe 'on .* ask; // all' 'on int$ when arg1 == 13 deny return 0;' 'syscall ^socket$ ask;'
	converse
	say int=1
	answer always --keep
	hear 1
	say socket
	answer always --keep
	assert_contains "$(answer always --keep)" 'system call socket('
	hear 0
	assert_results '2, 0, 0' ./probe int=2 int=13 socket
	assert_contains "$(repotool policy show probe)" $'ask; // all\n  on ^probe_socket$ permit;\n'
}

@test "no answer in time is a denial, and only an administrator may answer" {
	set_policy probe 'on .* ask within 1;'
	assert_fails 126 'line 3: nobody answered in time' as_other ./probe int=1
	require_root
	assert_fails 1 'permission denied' as_other repotool policy ask <<<once
}

@test "a held call follows a new policy, and leaves no question behind" {
	set_policy probe 'on .* ask;'
	converse
	say int=1
	repotool policy ask </dev/null
	set_policy probe 'on .* ask;' 'on int$ permit;'
	hear 1
	say long=2
	repotool policy ask </dev/null
	kill "$SPAWNED"
	wait_until no_sessions
	converse
	say real=2
	assert_contains "$(answer once)" probe_real
	hear 5
}

no_sessions() {
	[[ $(repotool sessions --json) == '[]' ]]
}

@test "learn prints the tightest policy, even when the present one denies everything" {
	set_policy probe 'on .* deny;'
	repotool policy learn probe -- sh -c './probe int=1 && ./probe open=/ forks=1' >learned 2>log
	assert_equal "$(xargs <log)" '1 0 4'
	assert_equal "$(grep '^  on' learned | xargs)" \
		'on .* deny; on ^probe_int$ permit; on ^probe_open$ permit;'
	assert_contains "$(<learned)" 'syscall ^openat$ permit;'
	refute_contains "$(<learned)" socket
	assert_fails 126 denied ./probe int=1
	assert_equal "$(audited would-deny .function)" ""

	run -0 --separate-stderr repotool policy add learned
	assert_equal "$stderr" ""
	assert_results '1, 0' ./probe int=1 open=/
	assert_fails 126 'probe_long denied' ./probe long=1
}

@test "learning frees only the command, and only while it lasts" {
	set_policy probe 'on name$ permit;' 'on int$ deny return 0;'
	rm -f calls && mkfifo calls && : >results
	exec 7<>calls
	spawn repotool policy learn probe -- ./probe <calls >/dev/null 2>results 7>&-
	SAID=0
	say int=1 1
	assert_results 0 ./probe int=1
	kill -KILL "$SPAWNED"
	wait_until gone "$SPAWNED"
	repotool status >/dev/null
	say int=2 0
}

@test "learn is for administrators, whose command may become another user" {
	require_root
	set_policy probe 'on .* deny;'
	assert_fails 1 'permission denied' as_other repotool policy learn probe -- ./probe int=1
	assert_equal "$output" ""
	become "$ALICE"
	run -0 repotool policy learn probe --functions-only -- "${BECOME[@]}" ./probe socket
	assert_contains "$output" 'on ^probe_socket$ permit;'
	refute_contains "$output" syscall
}

@test "learn says when the command fails, is missing, or never calls the module" {
	assert_fails 1 'cannot run ./absent' repotool policy learn probe -- ./absent
	assert_fails 1 'called no function of libprobe@1' repotool policy learn probe -- true
	assert_equal "$output" ""
	assert_fails 1 'ended with status 3' repotool policy learn probe -- sh -c './probe int=1; exit 3'
	assert_contains "$output" probe_int
}
