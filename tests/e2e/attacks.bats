#!/usr/bin/env bats
# The threat model's last row: a hostile client, on the same library in each mode.
# docs/security.md has these results as a table.
# shellcheck disable=SC2154

load helpers
load sums
load isolated

setup_file() {
	isolate_kinds
	repotool import libkinds.a --interface "$KINDS/kinds.interface" --policy permit.policy
	gcc -O2 -w -D_GNU_SOURCE -I"$TESTS/.." -c "$KINDS/attack.c"
	sgcc attack.o --module kinds@1 -lkinds -o isolated
	sgcc attack.o --module kinds@2 -lkinds -o shared
}

assert_succeeds_when_shared() {
	assert_equal "$(as_other ./shared "$1")" succeeded
}

assert_fails_when_isolated() {
	assert_equal "$(as_other ./isolated "$1")" failed
}

# usage: assert_denied ATTACK TEXT
assert_denied() {
	assert_fails 126 "$2" as_other ./isolated "$1"
	assert_equal "${#stderr_lines[@]} $output" '1 '
}

@test "asking a permitted function for the code" {
	assert_succeeds_when_shared read_code
	assert_fails_when_isolated read_code
}

@test "lying about sizes" {
	assert_denied huge_size 'fill_some denied: buffer has a size that is negative, or over the limit'
	assert_denied wrapping_count 'double_all denied: numbers has a size'
	assert_denied null_with_size 'double_all denied: numbers has a size'
	wait_until prints 2 report '.[] | select(.function == "double_all").denied' stats kinds@1
}

@test "reading padding, and the unwritten part of a buffer" {
	assert_succeeds_when_shared leftovers
	assert_fails_when_isolated leftovers
}

@test "changing an argument after the check" {
	for version in 1 2; do
		set_policy kinds@$version 'on .* permit;' 'on same_twice when str(text) != "a" deny return 0;'
	done
	assert_succeeds_when_shared race_argument
	assert_fails_when_isolated race_argument
}

@test "freeing an object that another thread is using" {
	assert_succeeds_when_shared free_in_use
	assert_fails_when_isolated free_in_use
}

@test "freeing it from a callback, or keeping one that the callback was lent" {
	assert_succeeds_when_shared free_in_callback
	assert_denied free_in_callback 'self is in use by a call that this thread has not finished'
	assert_denied keep_lent_token 'self is no token'
}

@test "forged, stale and wrong-type tokens" {
	for attack in forge_token stale_token wrong_type; do
		assert_succeeds_when_shared $attack
	done
	for attack in forge_token guess_token stale_token; do
		assert_denied $attack 'counter_add denied: self is no token'
	done
	assert_denied wrong_type 'self is a token for another type'
	assert_contains "$(repotool audit)" 'bad token'
}

@test "writing noise into the channel" {
	set_policy kinds@1 'on .* permit;' 'on crash|counter_add|repeat|threads|fill_whole deny return 0;'
	for seed in {1..12}; do
		status=0
		as_other ./isolated noise "$seed" >output 2>errors || status=$?
		assert_matches "$status $(cat output errors)" '^(0 failed|12[67] smod: libkinds@1: .*)$'
	done
	refute grep -E 'own code|by signal 11' smodd.log
}

@test "asking for the isolated version in shared mode" {
	python3 - "$(report .digest show kinds@2)" "$(report .digest show kinds@1)" <<-'EOF'
		import sys
		shared, isolated = map(bytes.fromhex, sys.argv[1:])
		open("forged", "wb").write(open("shared", "rb").read().replace(shared, isolated))
	EOF
	chmod 755 forged
	assert_fails 126 'libkinds@1: denied in any mode but isolated' as_other ./forged read_code
}
