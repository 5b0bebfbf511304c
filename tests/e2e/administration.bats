#!/usr/bin/env bats
# bats file_tags=sanitize
# What an administrator's changes do to programs, running ones above all.

load helpers
load sums

setup() {
	work_begin
	start_daemon
	import_sums 1
	set_policy sums 'on .* permit;'
	link_sums program
}

@test "a program keeps the version that it was linked to, and --module picks one" {
	import_sums 2
	assert_fails 1 'libsums@2 has no policy' link_sums newest
	set_policy sums 'on .* permit;'
	link_sums newest
	link_sums picked --module sums@1
	assert_equal "$(./program edition; ./newest edition; ./picked edition)" \
		$'edition 1\nedition 2\nedition 1'

	repotool revoke sums@2
	assert_fails 126 "libsums@2: revoked" ./newest edition
	assert_equal "$(./program edition)" "edition 1"
	link_sums active
	assert_equal "$(./active edition)" "edition 1"
}

@test "a program runs on the same contents under another number, and on nothing else" {
	repotool remove sums@1 --yes
	import_sums 2
	set_policy sums 'on .* permit;'
	assert_fails 127 "libsums@1: no such module" ./program edition
	import_sums 1
	set_policy sums 'on .* permit;'
	assert_equal "$(./program edition)" "edition 1"
	assert_equal "$(counts sums@3)" "edition 1 0"
}

@test "a revocation ends a running program, with the reason on one line, until it is undone" {
	keep_running ./program
	repotool revoke sums --reason $'unpaid\nbill'
	tell add
	assert_ends 126 'smod: libsums@1: revoked by the administrator: unpaid\x0abill'
	assert_equal "$(<output)" "edition 1"
	assert_fails 126 revoked ./program add
	repotool reinstate sums
	assert_equal "$(./program add)" 7
}

@test "a revocation drops the daemon's copy of the code" {
	require_root "to see the daemon's descriptors"
	./program add
	assert_contains "$(ls -l "/proc/$DAEMON_PID/fd")" memfd:smod-image
	repotool revoke sums
	refute_contains "$(ls -l "/proc/$DAEMON_PID/fd"; cat "/proc/$DAEMON_PID/maps")" memfd:smod-image
}

@test "a new policy judges the very next call of a running program" {
	keep_running ./program
	tell multiply
	wait_until grep -q 12 output
	set_policy sums 'on .* permit;' 'on ^multiply$ deny;'
	tell "add multiply"
	assert_ends 126 'libsums@1: multiply denied by policy "default", line 4'
	assert_equal "$(xargs <output)" "edition 1 12 7"
}

@test "a rollback and a removal of the policy reach a running program" {
	set_policy sums 'on ^edition$ permit;'
	keep_running ./program
	repotool policy rollback sums
	tell add
	wait_until grep -q 7 output
	repotool policy remove sums default
	tell multiply
	assert_ends 126 'has no policy "default"'
	refute grep -q 12 output
}

@test "a stopped program holds up no change, and obeys it when it goes on" {
	keep_running ./program
	kill -STOP "$RUNNING"
	timeout 10 repotool policy add - < <(write_policy sums 'on .* deny;')
	tell add
	kill -CONT "$RUNNING"
	assert_ends 126 "add denied"
}

@test "a laxer policy needs a grant, for the user or for one of their groups" {
	require_root
	set_policy sums 'on ^add$ permit;'
	set_named_policy sums lax 'on .* permit;'
	link_sums lax --policy sums=lax
	assert_equal "$(./lax multiply)" 12
	assert_fails 126 "user $ALICE has no grant for policy \"lax\"" as_user "$ALICE" ./lax add
	repotool grant sums lax "$ALICE"
	repotool grant sums lax "%$STAFF"
	assert_equal "$(as_user "$ALICE" ./lax multiply)" 12
	assert_fails 126 "multiply denied" as_user "$ALICE" ./program multiply
	assert_equal "$(as_user "$BOB:$BOB,$STAFF" ./lax multiply)" 12
	assert_fails 126 "no grant" as_user "$BOB:$ALICE" ./lax add
	assert_fails 126 "no grant" as_user "$STAFF:$BOB" ./lax add
}

@test "a withdrawn grant ends the program that relied on it" {
	require_root
	set_named_policy sums lax 'on .* permit;'
	link_sums lax --policy sums=lax
	repotool grant sums lax "$ALICE"
	keep_running ./lax "$ALICE"
	repotool ungrant sums lax "$ALICE"
	tell add
	assert_ends 126 "no grant"
	assert_equal "$(<output)" "edition 1"
}

@test "a user whom no rule could permit a call gets no session" {
	set_policy sums 'on .* deny;'
	assert_fails 126 'every call denied by policy "default"' ./program add
	assert_equal "$(report '"\(.event) \(.module)@\(.version)"' audit | tail -n 1)" "refuse libsums@1"
}

@test "remove is refused while a program runs on the version" {
	keep_running ./program
	assert_fails 1 "in use by 1 running program, pid $RUNNING" repotool remove sums@1 --yes
	kill "$RUNNING"
	wait_until no_sessions
	repotool remove sums@1 --yes
}

@test "sessions shows every program to root, and to others only their own" {
	require_root
	keep_running ./program "$ALICE"
	assert_equal "$(report '.[] | [.pid, .uid, .modules]' sessions)" "[$RUNNING,$ALICE,[\"libsums@1\"]]"
	refute gone "$(report '.[].handle_pid' sessions)"
	"$PROGRAMS/varlink.py" conform Sessions
	assert_matches "$(as_user "$ALICE" repotool sessions)" "$RUNNING .* libsums@1 +default +$WORK/program"
	assert_equal "$(as_user "$BOB" repotool sessions --json)" "[]"
}

@test "stats counts running and ended programs once each, and lasts through a restart" {
	set_policy sums 'on .* permit;' 'on ^multiply$ deny;'
	./program add add
	assert_fails 126 denied ./program add multiply
	keep_running ./program
	assert_equal "$(counts sums)" "add 3 0, edition 1 0, multiply 0 1"
	kill -KILL "$RUNNING"
	wait_until no_sessions
	stop_daemon
	start_daemon
	assert_equal "$(counts sums)" "add 3 0, edition 1 0, multiply 0 1"
}

@test "the audit has a denial at once, with the rule that decided" {
	set_policy sums 'on ^(add|edition)$ permit;' 'on ^add$ deny;'
	keep_running ./program
	tell add
	assert_ends 126 denied
	assert_fails 126 denied ./program multiply
	assert_equal "$(report 'select(.event == "deny") | [.uid, .module, .version, .function, .rule]' audit)" \
		"[$EUID,\"libsums\",1,\"add\",\"policy \\\"default\\\", line 4\"]
[$EUID,\"libsums\",1,\"multiply\",\"policy \\\"default\\\", no rule\"]"
	assert_equal "$(report 'select(.function == "add").pid' audit)" "$RUNNING"
}
