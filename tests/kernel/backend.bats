#!/usr/bin/env bats
# The product on smod.ko. This runs only in the guest, where the module is loaded.

load ../e2e/helpers
load ../e2e/sums

setup_file() {
	work_begin
	start_daemon --backend user
	import_sums 1
	set_policy sums 'on .* permit;'
	link_sums "$BATS_FILE_TMPDIR/program"
	stop_daemon
	mv "$STATE" "$BATS_FILE_TMPDIR"
	work_end
}

setup() {
	work_begin
	cp -a "$BATS_FILE_TMPDIR"/{program,state} .
	start_daemon
}

# usage: kernel_has KEYS PLAINTEXTS SESSIONS
kernel_has() {
	[[ $(cat /sys/class/misc/smod/{keys,plaintexts,sessions} | xargs) == "$*" ]]
}

@test "one program, registry and policy work on both backends, and auto takes the kernel" {
	for choice in auto:kernel user:user kernel:kernel; do
		stop_daemon
		start_daemon --backend "${choice%:*}"
		assert_equal "$(report .backend status)" "${choice#*:}"
		assert_equal "$(as_other ./program add)" 7
	done
}

@test "the daemon keeps no key and no plaintext, and revoking wipes the kernel's" {
	keep_running ./program "$ALICE"
	kernel_has 1 1 1
	key=$(repotool key export sums |
		openssl cms -decrypt -binary -inform PEM -inkey "$STATE/host.key" | od -An -v -tx1 | tr -d ' \n')
	assert_equal "${#key}" 64
	assert_equal "$(python3 "$PROGRAMS/locked-copies.py" "$DAEMON_PID" "$key")" '0 locked, 0 elsewhere'
	refute_contains "$(ls -l "/proc/$DAEMON_PID/fd")" smod-image
	repotool revoke sums
	tell add
	assert_ends 126 'libsums@1: revoked'
	wait_until kernel_has 0 0 0
}

@test "after a restart, kernel and registry agree" {
	keep_running ./program "$ALICE"
	kill_daemon
	start_daemon
	assert_equal "$(as_other ./program add)" 7
	repotool revoke sums
	tell add
	assert_ends 126 'libsums@1: revoked'
	wait_until kernel_has 0 0 0
	repotool reinstate sums
	assert_equal "$(as_other ./program add)" 7
	stop_daemon
	wait_until kernel_has 0 0 0
}

@test "a user over the limit of sessions is told so" {
	local limit=/sys/module/smod/parameters/max_sessions before

	keep_running ./program "$ALICE"
	before=$(<$limit)
	echo 1 >$limit
	as_other ./program add 2>errors || status=$?
	echo "$before" >$limit
	assert_equal "$status" 127
	assert_contains "$(<errors)" max_sessions
}

@test "a module and its program agree on memory that is being swapped" {
	local group=/sys/fs/cgroup/squeezed

	make_library libchurn.a -DLIBRARY "$TESTS/kernel/churn.c"
	protect ./libchurn.a
	sgcc -O2 "$TESTS/kernel/churn.c" -lchurn -o churn
	mkswap -q /dev/vda
	swapon /dev/vda
	echo +memory >/sys/fs/cgroup/cgroup.subtree_control
	mkdir $group
	echo 24M >$group/memory.max
	(echo 0 >$group/cgroup.procs && as_other ./churn 48)
	(($(awk '$1 == "pgmajfault" { print $2 }' $group/memory.stat) > 100))

	# With nowhere to swap to, one of the two is killed.
	echo 0 >$group/memory.swap.max
	(echo 0 >$group/cgroup.procs && exec ./churn 48) || status=$?
	assert_matches "$status" '^(137|127)$'
	wait_until no_sessions
	swapoff /dev/vda
	assert_equal "$(as_other ./program add)" 7
}

@test "rmmod is refused while a daemon or a program uses the module" {
	keep_running ./program "$ALICE"
	assert_fails 1 'in use' rmmod smod
	stop_daemon
	assert_fails 1 'in use' rmmod smod
	kill "$RUNNING"
	wait_until rmmod smod
	assert_fails 1 'smod.ko is not loaded' smodd --state-dir "$STATE" --backend kernel
	insmod /smod.ko
}

@test "loading, using and unloading time after time leaves nothing" {
	for _ in 1 2 3 4 5; do
		assert_equal "$(as_other ./program add)" 7
		stop_daemon
		wait_until rmmod smod
		[[ ! -e /dev/smod ]]
		refute grep -q '\[smod\]' /proc/vmallocinfo
		insmod /smod.ko
		start_daemon
	done
	# A call site in a module that has gone shows as a bare address.
	stop_daemon
	wait_until rmmod smod
	mountpoint -q /sys/kernel/debug || mount -t debugfs none /sys/kernel/debug
	run cat /sys/kernel/debug/slab/kmalloc-cg-*/alloc_traces
	insmod /smod.ko
	assert_contains "$output" 'age='
	refute grep -E '^ *[0-9]+ 0xffffffffc' <<<"$output"
}
