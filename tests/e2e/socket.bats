#!/usr/bin/env bats
# bats file_tags=sanitize
# The administration socket, driven by a client that shares no code with ours.

load helpers
load sums

setup() {
	work_begin
	install "$PROGRAMS/varlink.py" .
	start_daemon
}

# usage: answer JQ-FILTER METHOD [PARAMETERS [FILE...]]
answer() {
	./varlink.py call "${@:2}" | jq -cr "$1"
}

open_descriptors() {
	find "/proc/$DAEMON_PID/fd" -mindepth 1 | wc -l
}

has_descriptors() {
	(($(open_descriptors) == $1))
}

# usage: hold UID COUNT MANNER
hold() {
	spawn_as "$1" ./varlink.py hold "$2" "$3" >"held.$1"
	wait_until grep -q holding "held.$1"
}

@test "it answers Varlink's introspection" {
	assert_equal "$(answer .parameters.interfaces org.varlink.service.GetInfo)" \
		'["org.varlink.service","org.secmodule"]'
	describe=org.varlink.service.GetInterfaceDescription
	assert_contains "$(answer .parameters.description $describe '{"interface": "org.secmodule"}')" \
		$'\nmethod List(module: ?string) -> (versions: []Version, stub_dir: string)'
	assert_equal "$(answer .error $describe '{"interface": "org.other"}')" \
		org.varlink.service.InterfaceNotFound
}

@test "replies have exactly the fields and types that the description promises" {
	import_sums 1
	set_policy sums 'on .* permit;'
	set_named_policy sums lax 'on .* permit;'
	./varlink.py conform Grant '{"module": "sums", "policy": "lax", "gid": 5}'
	./varlink.py conform RemovePolicy '{"module": "sums", "policy": "default"}'
	for method in RollbackPolicy List Show Fetch Link ListPolicies GetPolicy PolicyHistory Stats \
		Revoke Reinstate Audit; do
		./varlink.py conform "$method" '{"module": "sums"}'
	done
	./varlink.py conform Status
	./varlink.py conform Remove '{"module": "sums", "version": 1}'
}

@test "another client can fetch a stub, add a policy, and revoke" {
	import_sums 1
	set_policy sums 'on ^add$ permit;'
	repotool export sums
	./varlink.py fetch Link '{"module": "sums"}' stub | cmp - smod-libsumsv1.a
	./varlink.py fetch Link '{"module": "sums"}' stub | cmp - smod-libsumsv1.a
	./varlink.py fetch GetPolicy '{"module": "sums"}' text >text.in
	./varlink.py fetch GetPolicy '{"module": "sums"}' ruling >ruling.in
	answer . AddPolicy '{"module": "sums", "policy": "copy", "text": 1, "ruling": 0}' ruling.in text.in
	answer . Revoke '{"module": "sums", "version": null}'
	assert_equal "$(report '.[] | [.state, .policies]' list)" '["revoked",["copy","default"]]'
	assert_equal "$(answer .error Link '{"module": "sums"}')" org.secmodule.Denied
	assert_equal "$(answer .error Link '{"module": "other"}')" org.secmodule.NotFound
}

@test "a policy's code is stored encrypted, and only administrators get it" {
	require_root
	import_sums 1
	set_policy sums 'on .* permit;'
	./varlink.py fetch GetPolicy '{"module": "sums"}' ruling >ruling.in
	echo "public words" >text
	echo "private words" >code
	answer . AddPolicy '{"module": "sums", "text": 0, "ruling": 1, "code": 2}' text ruling.in code
	./varlink.py fetch GetPolicy '{"module": "sums"}' code | cmp - code
	assert_equal "$(as_user "$ALICE" ./varlink.py call GetPolicy '{"module": "sums"}' |
		jq -c '.parameters | [.policy.has_code, .code]')" '[true,null]'
	grep -rq "public words" "$STATE"
	refute grep -rq "private words" "$STATE"
}

@test "every method, called by the wrong user, is refused and changes nothing" {
	require_root
	protect libz.a
	before=$(sqlite3 "$STATE/registry.db" .dump | grep -v audit | cksum)
	as_user "$ALICE" ./varlink.py every_method >answers
	assert_equal "$(wc -l <answers)" "$(grep -c '^METHOD' "$TESTS/../smodd/methods.def")"

	# A method that is opened to anyone has to be added here, on purpose.
	assert_equal "$(awk '$3 != "org.secmodule.Denied" { print $1 }' answers | sort | xargs)" \
		"Fetch GetInfo GetInterfaceDescription GetPolicy HostCertificate Link List ListLicenses ListPolicies MayCall PolicyHistory Sessions Show Status"
	assert_equal "$(awk '($2 == "anyone") == ($3 == "org.secmodule.Denied")' answers)" ""
	assert_equal "$(report 'select(.event == "refuse").uid' audit | grep -c "$ALICE")" \
		"$(grep -c Denied answers)"
	assert_equal "$(sqlite3 "$STATE/registry.db" .dump | grep -v audit | cksum)" "$before"
}

@test "every method is in the manual" {
	as_other ./varlink.py call org.varlink.service.GetInterfaceDescription \
		'{"interface": "org.secmodule"}' | jq -r .parameters.description >description
	sed -n 's/^method \(\w*\).*/\1/p' description >methods
	[[ -s methods ]]
	while read -r method; do
		grep -q "\`$method\`" "$TESTS/../docs/socket.md" || fail "$method is not in docs/socket.md"
	done <methods
}

@test "a wrong method or parameter is named" {
	assert_equal "$(answer '[.error, .parameters.method]' Nothing)" \
		'["org.varlink.service.MethodNotFound","org.secmodule.Nothing"]'
	assert_equal "$(answer '[.error, .parameters.parameter]' Show)" \
		'["org.varlink.service.InvalidParameter","module"]'
	assert_equal "$(answer .parameters.parameter Show '{"module": "z", "version": "1"}')" version
	assert_equal "$(answer .parameters.parameter Show '{"module": "z", "version": -1}')" version
	assert_equal "$(answer .parameters.parameter Revoke '{"module": "z", "uid": 0}')" uid
	assert_equal "$(answer .error Show '{"module": "z", "version": 4294967297}')" org.secmodule.Invalid
	assert_equal "$(answer .error Show '{"module": "../z"}')" org.secmodule.Invalid
}

@test "calls may be sent together, and a oneway call gets no reply" {
	printf '{"method": "org.secmodule.%s"%s}\0' List "" Status ', "oneway": true' Sessions "" >calls
	assert_equal "$(./varlink.py raw 2 <calls | jq -cS .parameters | xargs)" \
		"{stub_dir:$SMOD_SOCKET.stubs,versions:[]} {sessions:[]}"
}

@test "noise and oversized messages get a clear refusal" {
	assert_contains "$(printf 'GET / HTTP/1.0\0' | ./varlink.py raw 1)" "not a JSON object"
	assert_contains "$(printf '[]\0' | ./varlink.py raw 1)" "not a JSON object"
	assert_contains "$(printf '%070000d' 0 | ./varlink.py raw 1)" "limit of 65536 bytes"
	repotool status
}

@test "only sealed memory files of a stated size are taken, and none is kept open" {
	require_root "to count the daemon's descriptors"
	import='{"module": "x", "image": 0, "stub": 0, "manifest": 0}'
	echo '{"format": 1, "functions": []}' >manifest
	answer . Status
	before=$(open_descriptors)
	assert_contains "$(answer . Import "$import")" "not the index of a descriptor"
	assert_contains "$(answer . Import "$import" pipe)" "not a sealed memory file"
	assert_contains "$(answer . Import "$import" unsealed)" "not a sealed memory file"
	assert_contains "$(answer . Import "$import" huge)" "limit of 536870912 bytes"
	assert_contains "$(answer . Import "$import" manifest)" "image is of an unknown format"
	assert_contains "$(answer . List '{}' pipe{,,,,,,,,})" "more than 8 descriptors"
	as_user "$ALICE" ./varlink.py call List '{}' pipe pipe
	spawn repotool audit --follow
	wait_until has_descriptors $((before + 1))
	kill "$SPAWNED"
	wait_until has_descriptors "$before"
	assert_equal "$(repotool list --json)" "[]"
}

@test "a ruling that is not valid, or was made for other contents, is refused" {
	import_sums 1
	protect libz.a
	./varlink.py fetch GetPolicy '{"module": "z"}' ruling >ruling.in
	assert_contains "$(answer . AddPolicy '{"module": "sums", "text": 0, "ruling": 0}' ruling.in)" \
		"not valid for libsums@1"
	assert_equal "$(answer .error AddPolicy '{"module": "z", "digest": "00", "text": 0, "ruling": 0}' ruling.in)" \
		org.secmodule.Conflict
}

@test "silent, slow, deaf and flooding clients hold up nobody" {
	require_root
	import_sums 1
	hold 61011 50 silent
	hold 61012 50 slow
	hold 61013 20 deaf
	spawn_as 61014 ./varlink.py flood Fetch '{"module": "nothing"}' 1000000 >progress
	wait_until grep -q flooding progress
	as_user "$BOB" timeout 10 repotool list
	timeout 10 repotool revoke sums
	refute gone "$SPAWNED"
}

@test "a user with too many connections is refused at once, and others are not" {
	require_root
	hold "$ALICE" 300 silent
	assert_fails 1 "connections to the daemon; close some" as_user "$ALICE" repotool list
	as_user "$BOB" repotool list
	kill "$SPAWNED"
	wait_until as_user "$ALICE" repotool list
}

@test "under a low limit on descriptors, users can't take them all" {
	require_root
	stop_daemon
	DAEMON_WRAPPER=(prlimit --nofile=128)
	start_daemon
	hold "$ALICE" 200 silent
	as_user "$BOB" repotool list
	import_sums 1
}

@test "running out of descriptors is a quick refusal, and is survived" {
	require_root
	stop_daemon
	# shellcheck disable=SC2034
	DAEMON_WRAPPER=(prlimit --nofile=64)
	start_daemon
	hold 0 100 silent
	assert_fails 1 "Too many open files" timeout 10 repotool list
	kill "$SPAWNED"
	wait_until import_sums 1
}

@test "one user's flood can't push changes out of the audit, whose size is bounded" {
	require_root
	stop_daemon
	start_daemon --audit-limit 50
	import_sums 1
	as_user "$ALICE" ./varlink.py flood Revoke '{"module": "sums"}' 3
	assert_equal "$(report .event audit | uniq -c | xargs)" "1 import 50 refuse"
}

@test "a user's events beyond the allowed rate are counted, not kept" {
	require_root
	as_user "$ALICE" ./varlink.py flood Revoke '{"module": "sums"}' 200
	refute as_user "$BOB" repotool revoke sums
	repotool audit --json >records
	kept=$(grep -c "\"refuse\", \"uid\": $ALICE" records)
	counted=$(jq -s 'map(select(.event == "overflow").reason | split(" ")[0] | tonumber) | add' records)
	((kept >= 10000 && counted > 0))
	assert_equal $((kept + counted)) 20000
	grep -q "\"refuse\", \"uid\": $BOB" records
}
