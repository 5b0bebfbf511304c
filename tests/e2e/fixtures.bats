#!/usr/bin/env bats
# What earlier releases stored and linked still works. One more fixture is made by today's code.
# shellcheck disable=SC2154

load helpers
load tally
load sums
load ../fixtures/fixture

setup_file() {
	work_begin
	make_fixture "$BATS_FILE_TMPDIR/today"
	work_end
}

# usage: each_fixture FUNCTION
each_fixture() {
	local key

	for key in "$TESTS"/fixtures/*/host.key "$BATS_FILE_TMPDIR/today/host.key"; do
		[[ -e $key ]] || continue
		echo "fixture ${key%/*}"
		rm -rf "$STATE"
		install "${key%/*}/program" tally-1
		install "${key%/*}"/{on-shared-object,on-isolated,apart.smod} .
		"$1" "${key%/*}"
		stop_daemon
	done
}

assert_all_is_there() {
	repotool verify
	assert_equal "$(report '[.[] | [.version, .state, .reason, .policies]]' list libtally)" \
		'[[1,"active",null,["default","lax"]],[2,"revoked","adds twice",["default"]]]'
	assert_equal "$(report '.grants[] | [.policy, .grantee]' show libtally@1)" "[\"lax\",\"$ALICE\"]"
	assert_equal "$(report 'select(.event == "remove").version' audit)" 3

	assert_equal "$(LD_LIBRARY_PATH=$SMOD_SOCKET.stubs ./on-shared-object edition)" 'edition 1'
	assert_equal "$(./on-isolated edition)" 'edition 2'
	assert_contains "$(repotool show apart.smod)" Acme

	assert_tally_runs 1
	assert_fails 126 'tally_reset denied by policy "default", line 4' ./tally-1 reset
	sgcc "$PROGRAMS/tally-main.c" -ltally -o tally-1
	assert_tally_runs 1

	repotool policy rollback libtally@1
	assert_fails 126 "every call denied" ./tally-1
	import_tally 4
	assert_equal "$(report .version show libtally)" 4
	repotool host rotate
	assert_tally_runs 4
}

open_registry() {
	install -d -m 700 "$STATE"
	install -m 600 "$1/host.key" "$STATE"
	zcat "$1/registry.db.gz" >"$STATE/registry.db"
	start_daemon
	assert_all_is_there
}

restore_backup() {
	start_daemon
	zcat "$1/backup.gz" | repotool restore - --host-key "$1/host.key"
	assert_all_is_there
}

@test "each release's registry opens, and runs the program that was linked against it" {
	each_fixture open_registry
}

@test "each release's backup restores on another host" {
	each_fixture restore_backup
}
