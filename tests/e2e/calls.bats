#!/usr/bin/env bats
# What a call can carry.

load helpers
load scenarios

setup_file() {
	build_scenarios calls.c
}

@test "integers cross in registers and on the stack" {
	same_as_plain integers
}

@test "floating-point arguments and results cross, long double too" {
	same_as_plain floating_point
}

@test "the rounding mode and the exception flags are the same on both sides" {
	same_as_plain floating_point_modes
}

@test "AVX vectors cross whole" {
	grep -qw avx /proc/cpuinfo || skip "needs a processor with AVX"
	same_as_plain wide_vectors
}

@test "structures cross by value" {
	same_as_plain structures
}

@test "variadic arguments cross" {
	same_as_plain variadics
}

@test "pointers into the heap, the stack and globals mean the same on both sides" {
	same_as_plain pointers
}

@test "exported data, errno and constructors behave as in a plain build" {
	same_as_plain data
}

@test "callbacks call back in, at any depth" {
	same_as_plain callbacks
}

@test "a function has one address on both sides" {
	same_as_plain function_addresses
}

@test "the C library calls back to either side" {
	same_as_plain callbacks_through_libc
}

@test "a module's exit handlers run" {
	same_as_plain exit_handlers
}

@test "a module opens, reads and writes files as the program" {
	same_as_plain files_as_the_client
}
