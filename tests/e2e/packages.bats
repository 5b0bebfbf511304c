#!/usr/bin/env bats
# bats file_tags=sanitize
# Packages: making them, what an import refuses, and the vendor's policy.
# shellcheck disable=SC2154

load helpers
load sums
load vendor

setup() {
	begin_with_vendor
}

# usage: repack FOLDER VENDOR >FILE
# Signs an unpacked package's contents.json anew, with OpenSSL.
repack() {
	openssl cms -sign -binary -outform DER -in "$1/contents.json" -signer "$2/vendor.crt" \
		-inkey "$2/vendor.key" -out "$1/contents.sig"
	# shellcheck disable=SC2046
	python3 "$PROGRAMS/bundle.py" "$1" $(tar -tf sums.smod)
}

@test "a package goes from a vendor with no daemon and no root to a customer's run" {
	install -d -o "$ALICE" desk 2>/dev/null || mkdir desk
	export SMOD_SOCKET=$WORK/none XDG_STATE_HOME=$WORK/desk
	as_other repotool vendor init desk/own --name 'Ümlaut GmbH'
	write_policy z 'on .* permit;' |
		as_other repotool pack libz.a --vendor desk/own --for host.crt -o desk/z.smod --version 7 --policy -
	assert_equal "$(report '[.name, .version, .vendor, .hosts[].key_id]' show desk/z.smod)" \
		"[\"libz\",7,\"Ümlaut GmbH\",\"$(SMOD_SOCKET=run/smodd.sock report .key_id host cert)\"]"

	SMOD_SOCKET=$WORK/run/smodd.sock
	repotool trust add desk/own/vendor.crt
	assert_equal "$(repotool import desk/z.smod)" 'imported libz@7 with 99 functions'
	assert_contains "$(repotool import desk/z.smod)" 'nothing was done'
	fetch_minigzip
	build_both minigzip minigzip.c -lz
	assert_same_as_plain minigzip -c minigzip.c
	assert_equal "$(python3 "$PROGRAMS/find-code.py" "$(system_library libz.a)" desk/z.smod "$STATE")" 0
	repotool verify
}

@test "tar lists a package, and openssl verifies and unseals it" {
	pack --policy sums.policy --header "$PROGRAMS/sums.h"
	assert_equal "$(tar -tf sums.smod | xargs)" "contents.json contents.sig module.enc stub.a manifest.json \
headers/sums.h policies/default.policy policies/default.ruling key-0.cms key-1.cms"
	tar -xf sums.smod
	openssl cms -verify -binary -inform DER -in contents.sig -content contents.json -CAfile acme/vendor.crt >/dev/null
	jq -r '.files | to_entries[] | "\(.value)  \(.key)"' contents.json | sha256sum --check --quiet
	assert_equal "$(openssl cms -decrypt -binary -inform DER -in key-1.cms -inkey "$STATE/host.key" | wc -c)" 32
}

@test "a host is added later, and the ciphertext stays" {
	pack
	on_host other
	repotool trust add acme/vendor.crt
	assert_fails 1 'sealed for another host' repotool import sums.smod
	repotool pack sums.smod --vendor acme --for host.crt other.crt -o more.smod
	cmp <(tar -xOf sums.smod module.enc) <(tar -xOf more.smod module.enc)
	assert_equal "$(report '.hosts | length' show more.smod)" 2
	repotool import more.smod
	SMOD_SOCKET=$WORK/run/smodd.sock repotool import more.smod
}

@test "each refusal names its cause, and leaves the registry as it was" {
	pack --policy sums.policy
	repotool vendor init other --name Acme
	repotool pack libsums.a --vendor other --for host.crt -o other.smod --version 2
	assert_fails 1 'an unknown vendor' repotool import other.smod

	size=$(stat -c %s sums.smod)
	for ((at = 20; at < size; at += 1237)); do
		python3 -c 'import sys; b = bytearray(sys.stdin.buffer.read()); b[int(sys.argv[1])] ^= 1; sys.stdout.buffer.write(b)' \
			$at <sums.smod >changed.smod
		assert_fails 1 '' repotool import changed.smod
		assert_matches "$stderr" 'has changed|unknown vendor|is refused'
	done
	head -c -512 sums.smod >changed.smod
	assert_fails 1 'cut short' repotool import changed.smod

	mkdir inside && tar -xf sums.smod -C inside
	repotool trust add other/vendor.crt
	repack inside other >stolen.smod
	assert_fails 1 'was not encrypted by the vendor who has signed it' repotool import stolen.smod
	sed -i 's/"format": 1/"format": 2/' inside/contents.json
	repack inside acme >newer.smod
	assert_fails 1 'format 2, from a newer release' repotool import newer.smod
	assert_equal "$(repotool list --json)" '[]'

	repotool import sums.smod
	assert_fails 1 'the name libsums belongs to the vendor "Acme"' repotool import other.smod
	assert_fails 1 'the name libsums belongs to the vendor "Acme"' repotool import libsums.a
}

@test "a vendor under an authority works, with RSA and a passphrase, until its certificate expires" {
	openssl req -x509 -newkey ec -pkeyopt group:P-256 -nodes -keyout ca.key -out ca.crt -subj /CN=Authority
	echo 'two words' >phrase
	openssl req -new -newkey rsa:2048 -passout file:phrase -keyout rsa.key -out rsa.csr -subj /CN=Bolt 2>/dev/null
	for days in 5 -1; do
		openssl x509 -req -in rsa.csr -CA ca.crt -CAkey ca.key -days $days | cat ca.crt - >chain.crt
		repotool vendor init bolt$days --key rsa.key --cert chain.crt --passphrase-file phrase
		repotool pack libsums.a --vendor bolt$days --for host.crt -o $days.smod --passphrase-file phrase
	done
	assert_fails 1 'has a passphrase' repotool pack libsums.a --vendor bolt5 --for host.crt -o none </dev/null
	assert_fails 1 'does not open' repotool pack libsums.a --vendor bolt5 --for host.crt -o none --passphrase-file ca.crt
	assert_fails 1 'vendor.key exists' repotool vendor init bolt5 --name Again
	repotool trust add ca.crt
	assert_fails 1 'the certificate of "Bolt" expired' repotool import ./-1.smod
	repotool import 5.smod
	assert_contains "$(repotool trust remove Authority)" 'libsums@1 came from there'
	assert_fails 1 'an unknown vendor' repotool import 5.smod
}

@test "a certificate is the same however it was saved" {
	openssl x509 -in acme/vendor.crt -outform DER -out der
	{ echo 'Dear customer,' && openssl x509 -text -in acme/vendor.crt && echo Regards; } | sed 's/^/  /; s/$/\r/' >mail
	iconv -t UTF-16 acme/vendor.crt >wide
	for file in der mail wide; do
		assert_contains "$(repotool trust add $file)" 'already trusting "Acme"'
	done
	assert_fails 1 'it holds a private key' repotool trust add acme/vendor.key
}

@test "a package from before a rotation imports while the old key is kept" {
	pack
	repotool pack libsums.a --vendor acme --for host.crt --version 2 -o second.smod
	repotool host rotate
	repotool import sums.smod
	rm -r "$STATE/retired"
	assert_fails 1 'send the vendor the output of "repotool host cert"' repotool import second.smod
}

@test "the vendor's policy decides alone, and the host's can only tighten it" {
	pack --policy sums.policy
	repotool import sums.smod
	link_sums program
	assert_equal "$(as_other ./program add)" 7
	assert_fails 126 'multiply denied by policy "vendor:default", line 4' ./program multiply

	write_policy sums 'on .* permit;' 'on ^add$ deny;' >own.policy
	repotool policy add own.policy
	assert_fails 126 'add denied by policy "default", line 4' ./program add
	repotool policy add own.policy --permissive
	assert_fails 126 '"vendor:default"' ./program add multiply
	assert_fails 1 'only its vendor' repotool policy remove sums vendor:default
	assert_contains "$(repotool policy show sums vendor:default)" 'multiply'
	run repotool policy learn sums -- ./program multiply
	assert_contains "$output" 'denied by policy "vendor:default"'
}

@test "a newer package changes the terms of running programs, and an older one can't undo that" {
	pack --policy sums.policy
	cp sums.smod old.smod
	repotool import sums.smod
	link_sums program
	keep_running ./program
	write_policy sums 'on .* call refuse;' >sums.policy
	echo 'user_policy_result refuse(const smod_libcall_argvec *) { puts("a trade secret"); return PX_deny_now(); }' >>sums.policy
	pack --policy sums.policy
	assert_contains "$(repotool import sums.smod)" 'only its policy changed'
	tell add
	assert_ends 126 'add denied by policy "vendor:default", line 3'
	refute grep -rq 'a trade secret' sums.smod "$STATE"
	assert_fails 1 'came from a newer package' repotool import old.smod
}
