#!/usr/bin/env bats
# A programmer can debug a protected program, and learns nothing of the module's code by it.

load helpers

setup() {
	work_begin
	start_daemon
	protect libz.a
	mkdir -m 777 desk
	cd desk || return
	build_both program -O0 -g "$PROGRAMS/debugged.c" -l:libz.a
}

# usage: debug 'GDB-ARGUMENTS' COMMAND...
debug() {
	local words command commands=()

	read -ra words <<<"$1"
	for command in "${@:2}"; do
		commands+=(-ex "$command")
	done
	run -0 as_other gdb -nx -batch -iex 'set debuginfod enabled off' "${commands[@]}" "${words[@]}"
}

assert_gdb_steps() {
	debug program 'break checksum' run next 'print/x sum' backtrace finish continue
	assert_contains "$output" '= 0xcbf43926'
	assert_matches "$output" '#1 .* in main \(argc=1'
	assert_contains "$output" 'exited normally'
	refute_contains "$output" 'received signal'
}

samples_in() {
	python3 "$PROGRAMS/find-code.py" "$(system_library libz.a)" "$@"
}

@test "gdb stops in the program, steps over a module's call, and runs to the end" {
	assert_gdb_steps
}

@test "gdb does the same with libc as a module" {
	protect libc.a
	sgcc -g "$PROGRAMS/debugged.c" -lz -lc -o program
	assert_gdb_steps
}

@test "gdb's backtrace from a callback goes through the module, and gdb can call it" {
	debug program 'break allocate' run backtrace delete 'print/x checksum("123456789")' continue
	assert_matches "$output" '#0 +allocate .*#[1-3] .* in main \('
	assert_contains "$output" '= 0xcbf43926'
	assert_contains "$output" 'exited normally'
}

@test "strace shows the module's system calls as the program's" {
	as_other strace -e openat,write -f -o trace ./program >output
	assert_equal "$(<output)" cbf43926
	assert_matches "$(<trace)" 'openat\(AT_FDCWD, "written.gz", O_WRONLY'
	assert_matches "$(<trace)" 'write\([0-9]+, "\\37\\213'
}

@test "a core dump has the program's stack and heap, and none of the module's code" {
	[[ $(</proc/sys/kernel/core_pattern) != *[/\|]* ]] || skip "this machine keeps core dumps elsewhere"
	ulimit -c unlimited || skip "core dumps are turned off"
	# Every kind of mapping, code too.
	echo 0x1ff >/proc/self/coredump_filter
	for name in program.plain program; do
		mkdir -m 777 "in-$name"
		run -134 as_other env -C "in-$name" "../$name" crash
		rm "in-$name/written.gz"
		mv "in-$name"/* "$name.core"
	done
	(($(samples_in program.plain.core) > 40))
	assert_equal "$(samples_in program.core)" 0
	debug 'program program.core' backtrace 'print note'
	assert_contains "$output" 'in main (argc=2'
	assert_contains "$output" '"on the heap"'
}
