#!/usr/bin/env bats
# Threads, made by the program or by a module.

load helpers
load scenarios

setup_file() {
	build_scenarios threads.c
}

@test "each thread has its own errno and thread-local data" {
	same_as_plain own_data
}

@test "threads are inside a module at the same time" {
	same_as_plain really_parallel
}

@test "a module makes threads" {
	same_as_plain made_by_the_library
}

@test "mutexes and condition variables work between the two sides" {
	same_as_plain locks_between_sides
}

@test "a thread blocked in a module is cancelled, and cleans up" {
	same_as_plain cancellation
}

@test "a module's destructors of thread keys run" {
	same_as_plain key_destructors
}

# usage: has_at_most PID N
has_at_most() {
	local threads=("/proc/$1/task/"*)

	((${#threads[@]} <= $2))
}

@test "thousands of short threads leave nothing over, in the program or its handle" {
	local handle

	same_as_plain thousands
	mkfifo input
	spawn env SCENARIO_PAUSE=1 ./library thousands <>input >output
	wait_until grep -q paused output
	handle=$(repotool sessions --json | jq ".[] | select(.pid == $SPAWNED) | .handle_pid")
	[[ -d /proc/$handle/task ]]
	wait_until has_at_most "$handle" 12
}

@test "a thread outlives the main one" {
	same_as_plain outlived_main
}
