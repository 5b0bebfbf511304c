#!/usr/bin/env bats
# bats file_tags=sanitize
# smodd: its options, its files, starting and stopping.

# Each test has its own SMOD_SOCKET, and two of them move it.
# shellcheck disable=SC2030,SC2031

load helpers
load sums

# usage: refuses_to_start STATUS TEXT [OPTION...]
refuses_to_start() {
	assert_fails "$1" "$2" timeout 20 smodd --state-dir "$STATE" --socket "$SMOD_SOCKET" "${@:3}"
}

@test "the first start makes private state and a socket that anyone can reach, whatever the umask" {
	SMOD_SOCKET=$WORK/new/folder/smodd.sock
	umask 077
	start_daemon
	assert_equal "$(stat -c %a "$STATE" "$STATE"/{registry.db,registry.db-wal,host.key} | xargs)" \
		"700 600 600 600"
	openssl x509 -in "$STATE/host.crt" -noout
	as_other repotool list
}

@test "the state is private under a lax umask too" {
	umask 000
	start_daemon
	assert_equal "$(stat -c %a "$STATE" "$STATE"/{registry.db,host.key} | xargs)" "700 600 600"
}

@test "the socket may lie in the state folder" {
	SMOD_SOCKET=$STATE/smodd.sock
	start_daemon
	as_other repotool list
	assert_equal "$(stat -c %a "$STATE/registry.db")" 600
}

@test "SIGTERM stops it cleanly, and a restart finds everything as it was" {
	start_daemon
	import_sums 1
	before=$(repotool list --json && cat "$STATE/host.crt")
	stop_daemon
	[[ ! -e $SMOD_SOCKET && ! -e $STATE/registry.db-wal ]]
	assert_fails 1 "cannot reach the daemon at $SMOD_SOCKET" repotool list
	start_daemon
	assert_equal "$(repotool list --json && cat "$STATE/host.crt")" "$before"
}

@test "a stale socket is not in the way" {
	start_daemon
	import_sums 1
	kill_daemon
	[[ -S $SMOD_SOCKET ]]
	start_daemon
	assert_equal "$(report '.[].name' list)" libsums
}

@test "a second daemon is refused the same state or the same socket, and the first goes on" {
	start_daemon
	refuses_to_start 1 "already running on $STATE" --socket "$WORK/run/other.sock"
	refuses_to_start 1 "already listening on $SMOD_SOCKET" --state-dir "$WORK/other"
	assert_equal "$(report .pid status)" "$DAEMON_PID"
}

@test "a file in the socket's place is left alone" {
	echo precious >"$SMOD_SOCKET"
	refuses_to_start 1 "is not a socket"
	assert_equal "$(<"$SMOD_SOCKET")" precious
}

@test "a registry from a newer release is refused untouched" {
	start_daemon
	stop_daemon
	sqlite3 "$STATE/registry.db" 'PRAGMA user_version = 9999'
	cp "$STATE/registry.db" before
	refuses_to_start 1 "from a newer release"
	cmp before "$STATE/registry.db"
}

@test "a file that is no registry is refused untouched" {
	mkdir -m 700 "$STATE"
	sqlite3 foreign 'CREATE TABLE recipes (name)'
	seq 1000 >text
	cp foreign "$STATE/registry.db"
	refuses_to_start 1 "not a SecModule registry"
	cmp foreign "$STATE/registry.db"
	cp text "$STATE/registry.db"
	refuses_to_start 1 "not a database"
	cmp text "$STATE/registry.db"
	[[ ! -e $STATE/host.key ]]
}

@test "wrong options are named, and nothing is made" {
	refuses_to_start 2 "no option --colour" --colour
	refuses_to_start 2 "--host-key needs a value" --host-key
	refuses_to_start 2 "not a backend" --backend magic
	refuses_to_start 2 "--audit-limit needs a number" --audit-limit 0
	[[ -e /dev/smod ]] || refuses_to_start 1 "smod.ko is not loaded" --backend kernel
	refuses_to_start 1 'no user "no-such-user"' --handle-user no-such-user
	refuses_to_start 1 'no group "no-such-group"' --admin-group no-such-group
	refuses_to_start 1 "too long" --socket "$WORK/$(printf 'x%.0s' {1..120})"
	[[ ! -e $STATE ]]
	assert_contains "$(smodd --help)" --state-dir
	assert_matches "$(smodd --version)" '^smodd \(SecModule\) [0-9]'
}

@test "handles get a user of their own, never root or nobody" {
	require_root
	refuses_to_start 1 "must not run as root" --handle-user root
	start_daemon
	uid=$(report .handle_uid status)
	assert_matches "$(getent passwd "$uid" | cut -d: -f1)" '^(_smod)?$'
	stop_daemon
	start_daemon --handle-user "$BOB"
	assert_equal "$(report .handle_uid status)" "$BOB"
}

@test "run by another user, it serves that user only" {
	require_root
	chown "$ALICE" . run
	make_library libsums.a "$PROGRAMS/sums.c"
	install "$PROGRAMS/varlink.py" .
	spawn_as "$ALICE" smodd --state-dir "$STATE" --socket "$SMOD_SOCKET" 2>smodd.log
	wait_until test -S "$SMOD_SOCKET"
	as_user "$ALICE" repotool import libsums.a
	assert_equal "$(as_user "$ALICE" repotool status --json | jq .handle_uid)" "$ALICE"

	chmod 666 "$SMOD_SOCKET"
	assert_contains "$(as_user "$BOB" ./varlink.py call List)" "serves only user $ALICE"
	assert_fails 1 "neither root nor you" repotool list
}

@test "changes are logged one a line, with priorities when the log is the journal" {
	touch smodd.log
	# shellcheck disable=SC2034
	DAEMON_WRAPPER=(env "JOURNAL_STREAM=$(stat -c %d:%i smodd.log)")
	start_daemon
	import_sums 1
	repotool revoke sums --reason $'late\n<0>forged'
	grep -Fx "<6>user $EUID: revoke libsums@1: late\\x0a<0>forged" smodd.log
	refute grep -v '^<[346]>' smodd.log
}
