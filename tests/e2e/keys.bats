#!/usr/bin/env bats
# bats file_tags=sanitize
# shellcheck disable=SC2154

load helpers
load tally

new_key() {
	openssl genpkey -quiet -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$1"
}

# usage: unseal MODULE KEY
# Prints a module's key in hexadecimal, by OpenSSL's own command.
unseal() {
	repotool key export "$1" >sealed.pem &&
		openssl cms -decrypt -binary -inform PEM -in sealed.pem -inkey "$2" -out key.bin &&
		od -An -v -tx1 key.bin | tr -d ' \n'
}

# usage: copies_in_daemon HEX
# Prints how often these bytes are in the daemon's locked memory, and how often in the rest.
copies_in_daemon() {
	python3 "$PROGRAMS/locked-copies.py" "$DAEMON_PID" "$1"
}

@test "host cert prints the certificate of host.key, to anyone" {
	start_daemon
	as_other repotool host cert >cert.pem
	cmp cert.pem "$STATE/host.crt"
	assert_equal "$(openssl x509 -in cert.pem -noout -pubkey)" \
		"$(openssl pkey -in "$STATE/host.key" -pubout)"
	assert_contains "$(openssl x509 -in cert.pem -noout -text)" P-256
	assert_equal "$(stat -c %a "$STATE/host.key")" 600
}

@test "each version has its own key, which openssl cms unseals with the host key alone" {
	start_daemon
	import_tally 1
	import_tally 2
	first=$(unseal libtally@1 "$STATE/host.key")
	second=$(unseal libtally "$STATE/host.key")
	assert_equal "${#first} ${#second}" "64 64"
	[[ $first != "$second" ]]
	new_key other.key
	refute unseal libtally other.key
	refute_contains "$(cat "$STATE"/registry.db* | od -An -v -tx1 | tr -d ' \n')" "$first"
	assert_contains "$(repotool audit --json)" '"key-export"'
}

@test "a module's key is only in locked memory, and is wiped by a revocation" {
	require_root "to read the daemon's memory"
	[[ -z ${SMOD_SANITIZED-} ]] || skip "ASan makes mlock() do nothing"
	start_daemon
	import_tally 1
	assert_tally_runs 1
	key=$(unseal libtally "$STATE/host.key")
	assert_equal "$(copies_in_daemon "$key")" "1 locked, 0 elsewhere"
	repotool host rotate
	repotool verify
	repotool revoke libtally
	assert_equal "$(copies_in_daemon "$key")" "0 locked, 0 elsewhere"
}

@test "host rotate reseals every key, and programs run on without a relink" {
	start_daemon
	import_tally 1
	import_tally 2
	repotool revoke libtally@2
	cp "$STATE/host.key" old.key
	before=$(unseal libtally@2 old.key)
	old_seal=$(sqlite3 "$STATE/registry.db" 'SELECT lower(hex(sealed_key)) FROM secrets LIMIT 1')

	run -0 repotool host rotate
	assert_contains "$output" "resealed 2 keys"
	assert_equal "$(unseal libtally@2 "$STATE/host.key")" "$before"
	refute unseal libtally@1 old.key
	refute_contains "$(cat "$STATE"/registry.db* | od -An -v -tx1 | tr -d ' \n')" "$old_seal"
	cmp old.key "$STATE"/retired/*.key
	repotool host cert | cmp - "$STATE/host.crt"
	import_tally 3

	stop_daemon
	start_daemon
	assert_tally_runs 1
	assert_tally_runs 3
	repotool verify
}

@test "host rotate changes nothing if a seal does not open, and names its module" {
	start_daemon
	import_tally 1
	import_tally 2
	damage "$STATE/registry.db" secrets sealed_key 'id = 2'
	cp "$STATE/host.key" old.key
	assert_fails 1 "libtally@2" repotool host rotate
	cmp old.key "$STATE/host.key"
	unseal libtally@1 old.key
	repotool remove libtally@2 --yes
	repotool host rotate
	repotool verify
}

@test "a missing host key is an error, and no new one is made" {
	start_daemon
	import_tally 1
	stop_daemon
	mv "$STATE/host.key" "$STATE/host.crt" .
	assert_start_refused "host.key is missing"
	[[ ! -e $STATE/host.key && ! -e $STATE/host.crt ]]

	mv host.key "$STATE"
	start_daemon
	cmp host.crt "$STATE/host.crt"
	assert_tally_runs 1
}

@test "a wrong or unreadable host key is an error, even with its own certificate" {
	start_daemon
	stop_daemon
	new_key other.key
	assert_start_refused "wrong host key" --host-key other.key
	cp other.key "$STATE/host.key"
	openssl req -x509 -key other.key -subj /CN=other -out "$STATE/host.crt"
	assert_start_refused "wrong host key"
	: >"$STATE/host.key"
	assert_start_refused "holds no private key"
	[[ ! -s $STATE/host.key ]]
}

@test "--host-key takes an RSA key in DER, and no host.key is made" {
	openssl genpkey -quiet -algorithm RSA -outform DER -out rsa.der
	start_daemon --host-key rsa.der
	import_tally 1
	assert_tally_runs 1
	unseal libtally rsa.der
	[[ ! -e $STATE/host.key ]]
	assert_fails 1 "name it with --to" repotool host rotate
}

@test "--host-key says why a key will not do" {
	openssl genpkey -algorithm ED25519 -out signing.key
	new_key plain.key
	openssl pkey -in plain.key -aes256 -passout pass:secret -out locked.key
	assert_start_refused "No such file" --host-key absent.key
	assert_start_refused "use P-256 or RSA" --host-key signing.key
	assert_start_refused "passphrase" --host-key locked.key
}

@test "host rotate --to moves to a key that root names" {
	start_daemon
	import_tally 1
	new_key next.key
	assert_fails 1 "host key already" repotool host rotate --to "$STATE/host.key"
	assert_fails 1 "cannot find the key" repotool host rotate --to absent.key
	repotool host rotate --to next.key
	unseal libtally next.key
	assert_fails 1 "name it with --to" repotool host rotate
	stop_daemon
	assert_start_refused "--host-key"
	start_daemon --host-key next.key
	assert_tally_runs 1
}

@test "an administrator who is not root may rotate, but may not name a key for the daemon to open" {
	require_root
	start_daemon --admin-group "$STAFF"
	new_key next.key
	repotool backup backup
	chmod a+r backup
	assert_fails 1 "only root may name" as_user "$ALICE:$STAFF" repotool host rotate --to next.key
	assert_fails 1 "only root may name" \
		as_user "$ALICE:$STAFF" repotool restore backup --host-key next.key
	as_user "$ALICE:$STAFF" repotool host rotate
}
