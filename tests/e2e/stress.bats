#!/usr/bin/env bats
# Calls, callbacks, signals, threads and fork all at once. STRESS_SEEDS names more seeds to try.

load helpers
load scenarios

setup_file() {
	build_scenarios stress.c
}

@test "a seeded mix of everything gives the plain build's results" {
	for seed in ${STRESS_SEEDS:-1 2}; do
		SEED=$seed same_as_plain everything
	done
}

@test "it does so on one core too" {
	local core

	core=$(awk -F '[\t,-]' '/^Cpus_allowed_list/ { print $2 }' /proc/self/status)
	for seed in ${STRESS_SEEDS:-3}; do
		SEED=$seed same_as_plain everything taskset -c "$core"
	done
}
