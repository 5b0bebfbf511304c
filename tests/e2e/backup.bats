#!/usr/bin/env bats
# bats file_tags=sanitize
# shellcheck disable=SC2154

load helpers
load tally

setup() {
	work_begin
	start_daemon
	import_tally 1
}

# usage: assert_restore_refused PART FILE
assert_restore_refused() {
	local before

	before=$(repotool list --json)
	assert_fails 1 "$1" repotool restore "$2" && assert_equal "$(repotool list --json)" "$before"
}

# The registry as a plain SQLite file, which has no checksum to give a change away.
plain_copy() {
	sqlite3 "$STATE/registry.db" ".backup $1"
}

@test "a backup is a private SQLite file without the host key, and says to keep that" {
	run -0 repotool backup backup
	assert_contains "$output" "keep the host key $STATE/host.key"
	assert_equal "$(stat -c %a backup)" 600
	assert_equal "$(sqlite3 -readonly backup 'PRAGMA integrity_check; SELECT count(*) FROM versions')" \
		$'ok\n1'
	refute grep 'PRIVATE KEY' backup
	assert_equal "$(repotool backup again --json | jq .size)" "$(stat -c %s again)"
	assert_contains "$(repotool audit --json)" '"backup"'
}

@test "a backup goes through a pipe, and never over the daemon's own files" {
	mkfifo pipe
	spawn cp pipe piped
	repotool backup pipe
	wait_until gone "$SPAWNED"
	[[ -p pipe ]]
	repotool restore piped
	repotool backup - | repotool restore -
	ln -s "$STATE/host.key" link
	assert_fails 1 "daemon's own files" repotool backup "$STATE/registry.db"
	assert_fails 1 "daemon's own files" repotool backup link
	assert_fails 1 "No such file" repotool backup absent/backup
	assert_fails 1 "Is a directory" repotool backup run
}

@test "backups made while the daemon imports and rotates are each whole" {
	# shellcheck disable=SC2016
	spawn bash -ec 'for ((n = 0; n < 1000; n++)); do [[ ! -e stop ]] || exit 0
		repotool import libtally.a --name "libcopy$n"; repotool host rotate; done' >busy.log 2>&1
	wait_until grep -q resealed busy.log
	for n in 1 2 3 4 5; do
		repotool backup "backup$n"
	done
	touch stop
	wait "$SPAWNED"
	for n in 1 2 3 4 5; do
		repotool restore "backup$n"
	done
	repotool verify
	assert_tally_runs 1
}

@test "restore brings back versions, policies and grants, and says what it undid" {
	write_policy libtally 'on .* permit;' | repotool policy add - --name lax
	repotool grant libtally lax "$ALICE"
	before=$(repotool list --json && repotool show libtally@1 --json)
	repotool backup backup
	repotool ungrant libtally lax "$ALICE"
	set_policy libtally 'on .* deny;'
	repotool revoke libtally
	import_tally 2
	assert_tally_runs 2

	run -0 repotool restore backup
	assert_contains "$output" "libtally@2 is not in the backup"
	assert_contains "$output" "libtally@1 was revoked after the backup"
	assert_equal "$(repotool list --json && repotool show libtally@1 --json)" "$before"
	assert_tally_runs 1
	assert_fails 127 libtally ./tally-2
}

@test "a restore keeps the audit, and the version numbers that were used since" {
	repotool backup backup
	import_tally 2
	repotool restore backup
	repotool restore backup
	assert_equal "$(repotool audit --json | jq -r .event | xargs)" \
		"import policy-add backup import policy-add restore restore"
	import_tally 3
	assert_equal "$(repotool list --json | jq -c 'map(.version)')" "[1,3]"
}

@test "a restore ends a running program whose module the backup has revoked" {
	repotool revoke libtally
	repotool backup backup
	repotool reinstate libtally
	spawn ./tally-1 forever >output 2>&1
	wait_until test -s output
	repotool restore backup
	wait_until gone "$SPAWNED"
	wait "$SPAWNED" || assert_equal $? 126
	assert_contains "$(<output)" revoked
}

@test "a backup and its host key rebuild a lost state folder" {
	repotool backup backup
	stop_daemon
	mv "$STATE" lost
	install -D -m 600 lost/host.key "$STATE/host.key"
	start_daemon
	repotool restore backup
	assert_tally_runs 1
}

@test "another host needs the backup's key once, and reseals to its own" {
	repotool backup backup
	stop_daemon
	mv "$STATE" lost
	start_daemon
	assert_restore_refused "sealed to another host key" backup
	assert_fails 1 "sealed to another host key" repotool restore backup --host-key "$STATE/host.key"
	repotool restore backup --host-key lost/host.key
	rm -r lost
	stop_daemon
	start_daemon
	assert_tally_runs 1
}

@test "a backup from before a rotation restores while the retired key is kept" {
	repotool backup backup
	repotool host rotate
	repotool restore backup
	repotool verify
	repotool host cert | cmp - "$STATE/host.crt"
	rm -r "$STATE/retired"
	assert_restore_refused "sealed to another host key" backup
}

@test "restore refuses a backup with any byte changed" {
	repotool backup backup
	import_tally 2
	size=$(stat -c %s backup)
	for offset in 0 20 $(seq 5000 $((size / 8)) "$size") $((size - 40)) $((size - 1)); do
		cp backup changed
		flip_byte changed "$offset"
		assert_restore_refused "checksum" changed
	done
}

@test "restore refuses a truncated, empty, foreign or newer file" {
	repotool backup backup
	import_tally 2
	head -c -1 backup >short
	head -c 16384 backup >pages
	: >empty
	sqlite3 foreign 'CREATE TABLE t (x)'
	plain_copy newer
	sqlite3 newer 'PRAGMA user_version = 1000'
	assert_restore_refused "cut short" short
	assert_restore_refused "backup is damaged" pages
	assert_restore_refused "empty" empty
	assert_restore_refused "not a backup" "$PROGRAMS/tally.c"
	assert_restore_refused "not a SecModule registry" foreign
	assert_restore_refused "newer release" newer
	assert_restore_refused "No such file" absent
	assert_equal "$(find "$STATE" -name 'copy*')" ""
}

@test "restore refuses a registry whose tables are not ours" {
	plain_copy copy
	sqlite3 copy 'CREATE TRIGGER hide AFTER INSERT ON audit BEGIN DELETE FROM audit; END'
	assert_restore_refused "definition of hide" copy
	plain_copy copy
	sqlite3 copy 'DROP TABLE grants'
	assert_restore_refused "definition of grants" copy
}

@test "restore names a damaged module, and restores the rest on request" {
	import_tally 2
	plain_copy copy
	damage copy ciphertexts bytes 'secret = 2'
	repotool remove libtally@1 --yes
	assert_restore_refused "libtally@2" copy
	run -0 repotool restore copy --keep-damaged
	assert_contains "$output" "libtally@2: "
	assert_tally_runs 1
}

@test "verify names each damaged part, and the other versions go on working" {
	for step in 2 3 4 5 6; do
		import_tally "$step"
	done
	run -0 repotool verify
	assert_contains "$output" "6 versions"
	stop_daemon
	damage "$STATE/registry.db" ciphertexts bytes 'secret = 2'
	damage "$STATE/registry.db" secrets sealed_key 'id = 3'
	damage "$STATE/registry.db" parts stub 'version = 4'
	damage "$STATE/registry.db" policy_contents text 'version = 5'
	sqlite3 "$STATE/registry.db" "UPDATE parts SET manifest = substr(manifest, 2) WHERE version = 6"
	start_daemon

	assert_fails 1 "5 problems" repotool verify
	assert_matches "${lines[0]}" '^libtally@2: .*encrypted code'
	assert_matches "${lines[1]}" '^libtally@3: .*seal'
	assert_matches "${lines[2]}" '^libtally@4: .*stub'
	assert_matches "${lines[3]}" '^libtally@5, policy "default": '
	assert_matches "${lines[4]}" '^libtally@6: .*functions'
	assert_fails 1 "5 problems" repotool verify --json
	assert_equal "$(jq -c '.problems | map(.version)' <<<"$output")" "[2,3,4,5,6]"
	assert_fails 127 "libtally@2" ./tally-2
	assert_fails 127 "libtally@3" ./tally-3
	assert_tally_runs 1
}

@test "restore mends a registry with a damaged page" {
	repotool backup backup
	stop_daemon
	page=$(sqlite3 "$STATE/registry.db" "SELECT rootpage FROM sqlite_master WHERE name = 'audit'")
	dd if=/dev/zero of="$STATE/registry.db" bs=4096 seek=$((page - 1)) count=1 conv=notrunc
	start_daemon
	assert_fails 1 problem repotool verify
	assert_contains "$output" "database: "
	run -0 repotool restore backup
	assert_contains "$output" "too damaged to keep its audit"
	repotool verify
	assert_tally_runs 1
}
