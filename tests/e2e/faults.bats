#!/usr/bin/env bats
# Nothing that the daemon has acknowledged is lost, and no change is ever half made.
# shellcheck disable=SC2154

load helpers
load tally

setup_file() {
	export INJECTOR=$BATS_FILE_TMPDIR/inject.so
	gcc -O2 -D_GNU_SOURCE -shared -fPIC "$TESTS/faults/inject.c" -o "$INJECTOR"
}

# A registry with libtally@1, a backup of it, and then a grant. libtally.a would be version 2.
setup() {
	work_begin
	start_daemon
	import_tally 1
	repotool backup backup
	write_policy libtally 'on .* permit;' >lax.policy
	repotool policy add lax.policy --name lax
	repotool grant libtally lax "$ALICE"
	make_library libtally.a -DSTEP=2 "$PROGRAMS/tally.c"
	stop_daemon
}

# usage: sweep FAULT METHOD [REPOTOOL-ARGUMENT...]
sweep() {
	python3 -B "$TESTS/faults/sweep.py" "$INJECTOR" "$STATE" "$1" "$2" ${3:+repotool "${@:3}"}
}

sweep_large_changes() {
	sweep "$1" Import import libtally.a
	sweep "$1" RotateHostKey host rotate
	sweep "$1" Restore restore backup
}

sweep_small_changes() {
	sweep "$1" AddPolicy policy add lax.policy
	sweep "$1" Revoke revoke libtally
	sweep "$1" Ungrant ungrant libtally lax "$ALICE"
}

@test "a kill at any write of an import, a rotation or a restore leaves all of it or none" {
	sweep_large_changes kill
}

@test "any one write of an import, a rotation or a restore may fail" {
	sweep_large_changes write
}

@test "any one write of a smaller change, or of a backup, may fail" {
	sweep_small_changes write
	sweep write Remove remove libtally@1 --yes
	sweep write Backup backup another
}

@test "the disk may fill at any write of an import or a rotation" {
	sweep disk-full Import import libtally.a
	sweep disk-full RotateHostKey host rotate
}

@test "a kill at any write of the first start does not stop the second" {
	sweep kill first-start
}

@test "any one allocation of an import or a rotation may fail" {
	sweep allocation Import import libtally.a
	sweep allocation RotateHostKey host rotate
}

@test "allocations throughout a restore may fail" {
	FAULT_STRIDE=${FAULT_STRIDE:-23} sweep allocation Restore restore backup
}

@test "any one allocation of a smaller change may fail" {
	sweep_small_changes allocation
}

@test "OpenSSL's allocations for an import, a rotation or a restore may fail" {
	FAULT_STRIDE=${FAULT_STRIDE:-211} sweep_large_changes openssl-allocation
}

@test "on a disk that is really full, changes are refused and programs still run" {
	require_root "to mount a small file system"
	unshare --mount true || skip "needs a mount namespace"
	mv "$STATE" original
	mkdir "$STATE"
	# shellcheck disable=SC2016,SC2034
	DAEMON_WRAPPER=(unshare --mount sh -ec
		'mount -t tmpfs -o size=2m,mode=700 none "$STATE"; cp original/*.* "$STATE"; exec "$@"' sh)
	start_daemon
	filler=/proc/$DAEMON_PID/root$STATE/filler
	refute dd if=/dev/zero of="$filler" bs=4096 count=1024

	assert_fails 1 "disk is full" repotool import libtally.a
	assert_fails 1 "disk is full" repotool revoke libtally
	assert_fails 1 "No space left" repotool host rotate
	assert_fails 1 "No space left" repotool restore backup
	assert_tally_runs 1

	rm "$filler"
	import_tally 2
	assert_tally_runs 2
	repotool verify
}
