#!/usr/bin/env bats
# Ways to leave a function other than its return.

load helpers
load scenarios

setup_file() {
	build_scenarios exits.cc
}

@test "longjmp crosses in both directions" {
	same_as_plain long_jumps
}

@test "swapcontext crosses in both directions" {
	same_as_plain coroutines
}

@test "C++ exceptions cross in both directions" {
	same_as_plain exceptions
}

@test "the C++ library catches what a module throws" {
	same_as_plain caught_by_the_standard_library
}
