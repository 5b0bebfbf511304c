#!/usr/bin/env bats
# "program syscalls deny": a program on the protected libc can't go around it with an instruction.

load helpers

setup() {
	work_begin
	start_daemon
	protect libc.a
	sgcc -O2 -w "$PROGRAMS/own-syscall.c" -lc -o program
}

denial_is_audited() {
	repotool audit --json | grep -q '"deny".*system call 39'
}

@test "a program's own system call is denied, in every thread and child, only on request" {
	local line='smod: libc@1: system call 39, made by the program itself, denied by policy "default"'

	for where in main thread child wrapper; do
		assert_equal "$(as_other ./program "$where" <<<one)" "answered one"
	done
	set_policy libc 'on .* permit;' 'program syscalls deny;'
	for where in main thread child wrapper; do
		as_other ./program "$where" </dev/null
		assert_fails 126 "$line" as_other ./program "$where" <<<one
	done
	wait_until denial_is_audited
}

@test "the setting reaches a program that is already running" {
	local status=0

	mkfifo input
	exec 5<>input
	spawn ./program thread <input >output 2>errors 5>&-
	echo one >&5
	wait_until grep -q 'answered one' output
	set_policy libc 'on .* permit;' 'program syscalls deny;'
	echo two >&5
	wait "$SPAWNED" || status=$?
	assert_equal "$status" 126
	assert_contains "$(<errors)" "made by the program itself"
	refute grep -q two output
}
