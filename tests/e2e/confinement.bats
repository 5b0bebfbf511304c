#!/usr/bin/env bats
# A module's code exists only in its handle, and the handle can do nothing else.

load helpers
load sums

setup() {
	require_root "to give handles a user of their own"
	work_begin
	start_daemon
	protect libz.a
	fetch_minigzip
	build_both minigzip minigzip.c -l:libz.a
	mkfifo input
	exec {INPUT}<>input
}

# usage: start_compressing PROGRAM
# Returns with the program, $SPAWNED, in the middle of its work, and its handle in $HANDLE.
start_compressing() {
	spawn_as "$ALICE" "$1" <input >"$1.gz" {INPUT}>&-
	head -c 1000000 /dev/urandom >&"$INPUT"
	wait_until test -s "$1.gz"
	HANDLE=$(report ".[] | select(.pid == $SPAWNED) | .handle_pid" sessions)
}

samples_in() {
	python3 "$PROGRAMS/find-code.py" "$(system_library libz.a)" "$@"
}

# usage: status_of PID FIELD
status_of() {
	sed -n "s/^$2:\s*//p" "/proc/$1/status" | xargs
}

@test "the code is in no file and not in the client, where a plain build has it" {
	(($(samples_in minigzip.plain) > 40))
	start_compressing ./minigzip.plain
	(($(samples_in "$SPAWNED") > 40))
	kill "$SPAWNED"

	start_compressing ./minigzip
	repotool export libz
	repotool backup backup.db
	assert_equal "$(samples_in minigzip smod-libzv1.a backup.db "$STATE" smodd.log)" 0
	assert_equal "$(samples_in "$SPAWNED")" 0
	(($(samples_in "$HANDLE") > 40))
}

@test "the handle has its own user and no privilege, and every thread is under seccomp" {
	start_compressing ./minigzip
	user=$(report .handle_uid status)
	refute grep -qxE "0|$ALICE|65534" <<<"$user"
	for thread in "/proc/$HANDLE/task"/*; do
		thread=${thread#/proc/}
		assert_equal "$(status_of "$thread" Uid)" "$user $user $user $user"
		assert_equal "$(status_of "$thread" Groups)" ''
		assert_equal "$(status_of "$thread" CapPrm)" 0000000000000000
		assert_equal "$(status_of "$thread" NoNewPrivs) $(status_of "$thread" Seccomp)" '1 2'
	done
	refute_contains "$(ls -l "/proc/$HANDLE/fd")" "$STATE"
}

@test "the handle is not dumpable: neither its client's user nor its own can read it" {
	start_compressing ./minigzip
	for user in "$ALICE" "$(report .handle_uid status)"; do
		assert_fails 1 'Permission denied' as_user "$user" cat "/proc/$HANDLE/mem"
		assert_fails 1 'Permission denied' as_user "$user" cat "/proc/$HANDLE/maps"
		assert_fails 1 'not permitted' as_user "$user" strace -p "$HANDLE"
	done
	assert_fails 1 'not permitted' as_user "$ALICE" env kill -0 "$HANDLE"
}

@test "code under the handle's user and filter can't open a file or reach another handle" {
	gcc -D_GNU_SOURCE "$PROGRAMS/as-handle.c" -o as-handle
	start_compressing ./minigzip
	first=$HANDLE
	cp minigzip second
	kill -STOP "$SPAWNED"
	start_compressing ./second
	probe=("$first" "$HANDLE" "$(report .handle_uid status)" "$WORK/minigzip.c")

	run ./as-handle unfiltered "${probe[@]}"
	((status != 77)) || skip "$output"
	assert_equal "${lines[*]}" \
		'open openat access socket kill tgkill pidfd_open sched_getaffinity prlimit done'
	assert_equal "$(./as-handle filtered "${probe[@]}")" 'done'
}

@test "the handle is gone when its client exits or is killed" {
	start_compressing ./minigzip
	kill -KILL "$SPAWNED"
	wait_until gone "$HANDLE"

	rm minigzip.gz
	start_compressing ./minigzip
	exec {INPUT}>&-
	wait "$SPAWNED"
	wait_until gone "$HANDLE"
	wait_until no_sessions
}
