#!/usr/bin/env bats
# bats file_tags=sanitize
# repotool's administration verbs, with no program running.

load helpers
load sums

setup() {
	work_begin
	start_daemon
}

states() {
	report 'map("\(.version) \(.state)") | join(", ")' list
}

@test "every verb has help, and wrong usage exits with 2" {
	verbs=$(repotool --help | sed -n 's/^  \([a-z]\+\( [a-z]\+\)\?\) .*/\1/p')
	assert_contains "$verbs" "policy add"
	while read -ra verb; do
		assert_contains "$(repotool "${verb[@]}" --help)" "usage: repotool ${verb[*]}"
	done <<<"$verbs"
	assert_matches "$(repotool --version)" '^repotool \(SecModule\) [0-9]'
	assert_fails 2 "usage:" repotool
	assert_fails 2 'no verb "lsit"' repotool lsit
	assert_fails 2 'no verb "policy ad"' repotool policy ad
	assert_fails 2 "show needs MODULE" repotool show
	assert_fails 2 "one operand too many" repotool status now
	assert_fails 2 "no option --jsno" repotool list --jsno
	assert_fails 2 "--reason needs a value" repotool revoke libz --reason
}

@test "a result that can't be written is a failure" {
	assert_fails 1 "cannot write" bash -c 'repotool status >/dev/full'
}

@test "list gives a line a version, aligned, and the promised JSON" {
	assert_equal "$(repotool list --json)" "[]"
	protect libz.a
	import_sums 1
	diff - <(repotool list) <<-EOF
		NAME     VERSION  STATE   MODE    FUNCTIONS  POLICIES
		libsums        1  active  shared          3  -
		libz           1  active  shared         99  default
	EOF
	assert_equal "$(report '.[1] | {name, version, state, mode, functions, policies}' list)" \
		'{"name":"libz","version":1,"state":"active","mode":"shared","functions":99,"policies":["default"]}'
}

@test "letter case and a leading lib don't count, and a bare name is the newest version" {
	import_sums 1
	import_sums 2 --name SUMS
	for name in sums libsums LibSUMS; do
		assert_equal "$(report '"\(.name)@\(.version)"' show "$name")" libsums@2
	done
	assert_equal "$(report .version show sums@1)" 1
	assert_fails 1 "libsum: no such module" repotool show libsum
	assert_fails 1 "libsums@3: no such version" repotool show sums@3
	assert_fails 1 "not a version" repotool show sums@0
	assert_fails 1 "not a module name" repotool show "x'; DROP TABLE versions; --"
}

@test "functions lists what programs can call, and export writes the stub and the header" {
	import_sums 1
	assert_equal "$(report 'map(.name) | sort | join(" ")' functions sums)" "add edition multiply"
	repotool export sums --output public
	assert_contains "$(nm public/smod-libsumsv1.a)" "multiply"
	gcc -fsyntax-only -xc public/smod-libsumsv1.h
}

@test "each version has its own key, which is stored only sealed to the host" {
	import_sums 1
	import_sums 2
	for id in 1 2; do
		sqlite3 "$STATE/registry.db" "SELECT writefile('seal', sealed_key) FROM secrets WHERE id = $id"
		openssl cms -decrypt -inform DER -in seal -inkey "$STATE/host.key" -binary -out "key$id"
		assert_equal "$(stat -c %s "key$id")" 32
		refute state_holds "key$id"
	done
	state_holds seal
	refute cmp -s key1 key2
}

# usage: state_holds FILE
state_holds() {
	python3 -c 'import sys; sys.exit(open(sys.argv[1], "rb").read() not in sys.stdin.buffer.read())' \
		"$1" < <(cat "$STATE"/registry.db*)
}

@test "revoke and reinstate take every version for a bare name, and say when nothing changes" {
	import_sums 1
	import_sums 2
	repotool revoke sums@1 --reason "old"
	assert_equal "$(states)" "1 revoked, 2 active"
	assert_equal "$(repotool revoke sums)" $'libsums@1 is already revoked; nothing changed\nrevoked libsums@2'
	assert_equal "$(report .reason show sums@1)" old
	repotool reinstate sums
	assert_equal "$(states)" "1 active, 2 active"
	assert_equal "$(report .reason show sums@1)" null
	assert_fails 1 "limit of 1024 bytes" repotool revoke sums --reason "$(printf %1025s x)"
}

@test "remove asks first, and anything but yes changes nothing" {
	import_sums 1
	assert_fails 2 "needs a version" repotool remove sums --yes
	assert_fails 1 "Remove libsums@1" repotool remove sums@1 <<<n
	assert_fails 1 "pass --yes" repotool remove sums@1 </dev/null
	assert_equal "$(states)" "1 active"
	repotool remove sums@1 <<<yes
	assert_equal "$(states)" ""
}

@test "remove leaves no copy of the sealed key, and the number is never used again" {
	import_sums 1
	set_policy sums 'on .* permit;'
	sqlite3 "$STATE/registry.db" "SELECT writefile('seal', sealed_key) FROM secrets"
	state_holds seal
	repotool remove sums@1 --yes
	refute state_holds seal

	stop_daemon
	start_daemon
	assert_fails 1 "never used again" repotool import libsums.a --version 1
	repotool import libsums.a
	assert_equal "$(report '.[] | [.version, .policies]' list)" '[2,[]]'
}

@test "a chosen number is kept, can't be given other contents, and the next follows it" {
	import_sums 1 --version 7
	make_library libsums.a "$PROGRAMS/sums.c" -DEDITION=2
	assert_fails 1 "libsums@7 already exists" repotool import libsums.a --version 7
	repotool import libsums.a
	assert_equal "$(states)" "7 active, 8 active"
}

@test "rollback goes back one change at a time, a removal too, and history says who and when" {
	import_sums 1
	set_policy sums 'on ^add$ permit;'
	set_policy sums 'on ^multiply$ permit;'
	repotool policy remove sums default
	repotool policy rollback sums
	assert_contains "$(repotool policy show sums)" multiply
	repotool policy rollback sums
	assert_contains "$(repotool policy show sums)" add
	assert_fails 1 "no earlier text" repotool policy rollback sums
	assert_equal "$(report 'map(.action) | join(" ")' policy history sums)" \
		"add add remove rollback rollback"
	assert_equal "$(report "all(.uid == $EUID and now - (.time | fromdate) < 600)" policy history sums)" true
}

grants() {
	report '.grants | map("\(.policy):\(.grantee)") | join(" ")' show "$1"
}

@test "grants take names and numbers, and a mistake is an error" {
	import_sums 1
	set_named_policy sums lax 'on .* permit;'
	repotool grant sums lax daemon
	repotool grant sums lax %daemon
	repotool grant sums lax "$ALICE"
	assert_equal "$(grants sums)" "lax:1 lax:$ALICE lax:%1"
	assert_contains "$(repotool show sums)" "lax to %daemon"
	assert_contains "$(repotool grant sums lax 1)" "nothing changed"
	assert_fails 1 'no policy "lxa"' repotool grant sums lxa "$BOB"
	assert_fails 1 'no user "no-such-user"' repotool grant sums lax no-such-user
	assert_fails 1 'no group "no-such-group"' repotool grant sums lax %no-such-group
	assert_fails 1 "user $BOB has no grant" repotool ungrant sums lax "$BOB"
	assert_fails 1 "open to every user" repotool ungrant sums default "$BOB"
}

@test "a grant on a bare name covers later versions, and one version can be taken out of it" {
	import_sums 1
	set_named_policy sums lax 'on .* permit;'
	repotool grant sums lax "$ALICE"
	repotool grant sums@1 lax "$BOB"
	import_sums 2
	assert_equal "$(grants sums@2)" "lax:$ALICE"
	repotool ungrant sums@1 lax "$ALICE"
	assert_equal "$(grants sums@1), $(grants sums@2)" "lax:$BOB, lax:$ALICE"
	repotool ungrant sums lax "$ALICE"
	repotool ungrant sums lax "$BOB"
	assert_equal "$(grants sums@1)$(grants sums@2)" ""
}

@test "anyone may look, only root may change, and root may hand that to a group" {
	require_root
	import_sums 1
	for verb in list status sessions "show sums" "functions sums"; do
		# shellcheck disable=SC2086
		as_user "$ALICE:$ALICE,$STAFF" repotool $verb
	done
	assert_fails 1 "only root" as_user "$ALICE:$ALICE,$STAFF" repotool revoke sums
	assert_fails 1 "only root" as_user "$ALICE" repotool import libsums.a --name mine

	stop_daemon
	start_daemon --admin-group "$STAFF"
	assert_fails 1 "group $STAFF" as_user "$BOB" repotool revoke sums
	as_user "$ALICE:$ALICE,$STAFF" repotool revoke sums
	as_user "$BOB:$STAFF" repotool reinstate sums
	assert_equal "$(report '"\(.event) \(.uid)"' audit | xargs)" \
		"import 0 refuse $ALICE refuse $ALICE refuse $BOB revoke $ALICE reinstate $BOB"
}

@test "the audit has every change, and filters by module and by time" {
	import_sums 1
	protect libz.a
	set_named_policy sums lax 'on .* permit;'
	repotool grant sums lax "$ALICE"
	repotool ungrant sums lax "$ALICE"
	repotool policy remove sums lax
	repotool policy rollback sums lax
	repotool revoke sums
	repotool reinstate sums
	repotool remove sums@1 --yes
	assert_equal "$(report .event audit --module SUMS | xargs)" \
		"import policy-add grant ungrant policy-remove policy-rollback revoke reinstate remove"
	assert_equal "$(report '"\(.event) \(.module)@\(.version)"' audit --module z | xargs)" \
		"import libz@1 policy-add libz@1"
	assert_equal "$(report .event audit --module z@2)" ""

	# The clock has stepped back after the first record, and forward again.
	sqlite3 "$STATE/registry.db" "UPDATE audit SET time = unixepoch('2020-06-01') * 1000000 WHERE id BETWEEN 2 AND 10"
	assert_equal "$(report .id audit --since 1h | xargs)" "1 11"
	assert_equal "$(report .id audit --since 2020-06-01T00:00:01Z | xargs)" "1 11"
	assert_equal "$(report .time audit --since 2020-06-01T02:00+02:00 --module z | uniq)" 2020-06-01T00:00:00Z
	assert_equal "$(report .id audit --since 2999-01-01)" ""
	assert_fails 2 "not a time" repotool audit --since 01/02/2020
}

@test "a long audit comes whole and in order" {
	sqlite3 "$STATE/registry.db" "INSERT INTO audit (is_change, serial, time, event, uid, module_key)
		SELECT 0, value, value, 'deny', 1, iif(value % 40, 'a', 'b') FROM generate_series(1, 120000)"
	diff <(seq 40 40 120000) <(report .id audit --module b)
	assert_equal "$(repotool audit --module b | grep -c ^TIME)" 1

	# Pages of older records lie between those that are wanted.
	sqlite3 "$STATE/registry.db" "UPDATE audit SET time = unixepoch() * 1000000 WHERE id IN (7, 110001, 120000)"
	assert_equal "$(report .id audit --since 1h | xargs)" "7 110001 120000"
}

@test "audit --follow shows what is there, and then what comes" {
	import_sums 1
	spawn repotool audit --follow --json --module sums >followed
	wait_until grep -q import followed
	protect libz.a
	repotool revoke sums
	wait_until grep -q revoke followed
	assert_equal "$(jq -r .event followed | xargs)" "import revoke"
}

@test "a reason stays text in tables, JSON and SQL" {
	reason=$'\'); DROP TABLE audit; -- %s%n "\\ \e[2J\nline \xc2\x9b caf\xc3\xa9'
	import_sums 1
	repotool revoke sums --reason "$reason"
	assert_equal "$(report .reason show sums)" "$reason"
	assert_equal "$(report 'select(.event == "revoke").reason' audit)" "$reason"
	assert_contains "$(repotool audit | tail -n 1)" 'DROP TABLE audit; -- %s%n "\ \x1b[2J\x0aline \xc2\x9b café'
	repotool revoke sums --reason $'Latin-1 caf\xe9'
	assert_contains "$(repotool show sums)" 'Latin-1 caf\xe9'
}
