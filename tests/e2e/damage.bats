#!/usr/bin/env bats
# The daemon on a registry file that is damaged.
# bats file_tags=sanitize
# shellcheck disable=SC2154

load helpers
load tally

PAGE=4096

setup() {
	work_begin
	start_daemon
	import_tally 1
	stop_daemon
	mv "$STATE" sound
	size=$(stat -c %s sound/registry.db)
}

fresh_copy() {
	rm -rf "$STATE"
	cp -a sound "$STATE"
}

# In place of the helper: here the answer may be that the registry is damaged.
daemon_answers() {
	[[ $(repotool status 2>&1) != *"cannot reach"* ]]
}

# Either the daemon refuses to start, or it answers and stops cleanly. Sets $noticed.
try_registry() {
	noticed=true
	if start_daemon 2>/dev/null; then
		run repotool verify
		((status <= 1))
		((status)) || noticed=false
		run repotool list
		run repotool audit
		run repotool revoke libtally
		stop_daemon
	else
		assert_equal "$DAEMON_STATUS" 1
	fi
	cmp sound/host.key "$STATE/host.key"
}

@test "noise on any page of the registry is noticed, and crashes nothing" {
	for ((page = 0; page < size / PAGE; page++)); do
		fresh_copy
		openssl enc -aes-128-ctr -K "$(printf %032x "$page")" -iv "$(printf %032x 0)" \
			-in <(head -c "$PAGE" /dev/zero) |
			dd of="$STATE/registry.db" bs="$PAGE" seek="$page" conv=notrunc status=none
		try_registry
		$noticed || fail "noise on page $page went unnoticed"
	done
}

@test "a changed bit among the records of any page crashes nothing" {
	RANDOM=1
	for ((page = 1; page <= size / PAGE; page++)); do
		fresh_copy
		flip_byte "$STATE/registry.db" $((page * PAGE - 1 - RANDOM % 24))
		try_registry
	done
}

@test "a truncated registry is refused untouched" {
	for length in 50 "$PAGE" $((size / 2)) $((size - PAGE)); do
		fresh_copy
		truncate -s "$length" "$STATE/registry.db"
		assert_start_refused "damaged"
		head -c "$length" sound/registry.db | cmp - "$STATE/registry.db"
	done
}

@test "a torn write-ahead log gives an earlier state, whole" {
	fresh_copy
	start_daemon
	repotool revoke libtally
	repotool reinstate libtally
	kill_daemon
	truncate -s -100 "$STATE/registry.db-wal"
	start_daemon
	repotool verify
	assert_equal "$(repotool list --json | jq -r '.[].state')" revoked
}
