#!/usr/bin/env bats
# Signals that arrive while a module runs.

load helpers
load scenarios

setup_file() {
	build_scenarios signals.c
}

@test "a handler runs while a module computes, and may call it" {
	same_as_plain while_computing
}

@test "a module's blocked call fails with EINTR" {
	same_as_plain interrupted_read
}

@test "SA_RESTART restarts a module's blocked call" {
	same_as_plain restarted_read
}

@test "siglongjmp leaves a blocked call" {
	same_as_plain jump_out_of_a_call
}

@test "masks hold, also those of sigsuspend" {
	same_as_plain masks
}

@test "queued signals keep their order and their values" {
	same_as_plain queued_in_order
}

@test "a handler runs on its alternate stack" {
	same_as_plain alternate_stack
}

@test "a fault in a module reaches the program's handler" {
	same_as_plain caught_faults
}

@test "a module goes on after a handler has mended its fault" {
	same_as_plain mended_fault
}

@test "a fault in a module ends the program with that signal" {
	same_as_plain fatal_signals
}

@test "a signal runs on the thread that it was sent to" {
	same_as_plain right_thread
}
