#!/usr/bin/env bats
# What a protected program may do with its process.

load helpers
load scenarios

setup_file() {
	build_scenarios processes.c
}

@test "a child has its own memory and handle, and wait sees no handle" {
	same_as_plain own_memory
}

@test "fork works inside a module and inside a callback" {
	same_as_plain fork_within_calls
}

@test "popen, system, posix_spawn, vfork and clone work" {
	same_as_plain spawning
}

@test "daemon works" {
	same_as_plain becoming_a_daemon
}

@test "a failed execve keeps the session, and a good one starts anew" {
	same_as_plain executing
}

@test "a program is stopped, continued and killed in the middle of a call" {
	same_as_plain job_control
}

@test "calls work after every descriptor is closed or reused" {
	same_as_plain closing_everything
}

@test "calls work under a small limit on file size" {
	same_as_plain small_file_limit
}

@test "calls work after chroot and setuid" {
	require_root
	same_as_plain giving_up_privilege env
}
