#!/usr/bin/env bats
# bats file_tags=sanitize
# Licenses: their terms, seats, resellers and revocation.
# shellcheck disable=SC2154

load helpers
load sums
load vendor

setup() {
	begin_with_vendor
	write_policy sums 'on .* permit;' >full.policy
	pack --policy sums.policy --licensed-policy full=full.policy --cert acme/vendor.crt
	repotool import sums.smod
	link_sums program
}

# usage: license [OPTION...]
license() {
	issue sums.license "$@" && repotool license add sums.license
}

seats_in_use() {
	report 'map(.in_use) | add' license list
}

# usage: hold COUNT
# Those that get a seat print a line, and run until descriptor 5 is closed. The others say so.
hold() {
	local i

	[[ -p held ]] || mkfifo held
	exec 5<>held
	for ((i = 0; i < $1; i++)); do
		spawn ./program < <(exec 5>&- 3>&- && echo add && cat held) >>results 2>&1 5>&-
	done
}

@test "a module runs only under a license that OpenSSL accepts, for this host and module" {
	assert_fails 126 'libsums@1: it needs a license, and this host has none' ./program add
	repotool license issue --vendor acme --module sums --for acme/vendor.crt -o elsewhere
	assert_fails 1 'it is for another host' repotool license add elsewhere
	repotool license issue --vendor acme --module other --for host.crt -o other
	assert_fails 1 'no version of libother here needs a license' repotool license add other
	repotool vendor init forger --name Acme
	repotool license issue --vendor forger --module sums --for host.crt -o forged
	assert_fails 1 '' repotool license add forged
	assert_fails 126 'needs a license' ./program add

	license
	openssl verify -CAfile acme/vendor.crt sums.license
	assert_equal "$(as_other ./program add)" 7
	repotool host rotate
	repotool license add sums.license
	assert_equal "$(as_other ./program add)" 7
}

@test "a library that is imported here can need one too, for some users and one policy" {
	repotool import libsums.a --name libown --cert acme/vendor.crt
	set_policy own 'on .* permit;'
	set_named_policy own trial 'on ^add$ permit;'
	repotool license issue --vendor acme --module own --for host.crt -o own --user "$(id -un)" --policy trial
	repotool license add own
	sgcc "$PROGRAMS/use-sums.c" -lown -o whole
	sgcc "$PROGRAMS/use-sums.c" --policy own=trial -lown -o trial
	assert_fails 126 'its license is only for the policy "trial"' ./whole add
	assert_equal "$(./trial add)" 7
	require_root
	assert_fails 126 "user $ALICE is not named in its license" as_other ./trial add
}

@test "a license picks the vendor's policy, and conditions and hooks read its fields" {
	license --policy full --seats 3 --until "$(date -u -d '+10 days' +%F)"
	assert_equal "$(./program multiply)" 12
	assert_contains "$(repotool status 2>&1)" 'the license for libsums expires on'
	write_policy sums 'on ^edition$ call show;' \
		'on ^add$ when license.seats == 3 and license.policy == "full" and license.holder ~ "." permit;' \
		'on ^multiply$ when license.days > 20 permit;' >own.policy
	cat >>own.policy <<-'EOF'
		user_policy_result show(const smod_libcall_argvec *)
		{ printf("%u %s\n", smod::license().seats, smod::license().policy.c_str()); return PX_permit_now(); }
	EOF
	repotool policy add own.policy
	assert_fails 126 'multiply denied' ./program edition add multiply
	assert_equal "$output" $'3 full\nedition 1\n7'
}

@test "of many programs that start at once, as many run as there are seats, also after a restart" {
	license --seats 3
	hold 10
	wait_until prints 10 grep -c '' results
	assert_equal "$(grep -cx 7 results) $(grep -c 'every seat of its license is in use' results)" '3 7'
	kill_daemon
	start_daemon 5>&-
	assert_equal "$(seats_in_use)" 3
	assert_fails 126 'every seat' ./program add

	wait_until prints 3 report length sessions
	kill -KILL "$(report '.[0].pid' sessions)"
	wait_until prints 2 seats_in_use
	for _ in {1..20}; do
		./program add
	done
	exec 5>&-
	wait_until prints 0 seats_in_use
}

@test "a program's children share its seat" {
	license --seats 1
	cat >parent.c <<-'EOF'
		#include <stdlib.h>
		#include <sys/wait.h>
		#include <unistd.h>
		int add(int, int);
		int main(void)
		{
			int status;
			if (!fork())
				return add(1, 1) != 2 || system("./program add");
			return wait(&status) < 0 || status || execl("./program", "program", "add", (char *)0);
		}
	EOF
	sgcc parent.c -lsums -o parent
	assert_equal "$(as_other ./parent | xargs)" '7 7'
}

@test "expiry stops a running program, unless another license takes over" {
	keep_running_until() {
		license --until "$(date -u -d '+4 seconds' +%FT%TZ)"
		rm -f input
		keep_running ./program
	}
	keep_running_until
	wait_until no_sessions
	tell add
	assert_ends 126 'libsums@1: its license expired on'
	assert_fails 1 'it expired on' repotool license add sums.license

	keep_running_until
	license --seats 1
	wait_until prints '[1,0,0]' report 'map(.in_use)' license list
	tell add
	wait_until grep -qx 7 output
}

@test "the vendor's revocation list stops a running program, and the license for good" {
	issue spare.license
	license
	keep_running ./program
	for file in spare sums; do
		repotool license revoke --vendor acme $file.license
	done
	refute openssl verify -crl_check -CRLfile acme/vendor.crl -CAfile acme/vendor.crt sums.license
	assert_contains "$(repotool license add acme/vendor.crl)" 'is revoked'
	tell add
	assert_ends 126 'its license was revoked by the vendor'
	assert_fails 1 'its vendor has revoked it' repotool license add spare.license

	license
	repotool license revoke "$(report '.[] | select(.state == "valid").id[:8]' license list)"
	assert_fails 126 'revoked' ./program add
}

@test "a reseller issues licenses within its own limits" {
	resell() {
		repotool license issue --vendor shop --under shop.license --module sums --for host.crt -o "$@"
	}
	repotool vendor init shop --name Shop
	repotool license issue --vendor acme --module sums --for shop/vendor.crt -o shop.license \
		--reseller --seats 2 --until 2090-01-01
	assert_fails 1 'beyond the limits of the reseller "Shop", whose "seats" is 2' resell none --seats 3
	assert_fails 1 'would outlast' resell none --until 2090-01-02
	assert_fails 1 "a reseller's" repotool license add shop.license

	# Made with other tools, since repotool would refuse.
	resell first --seats 2
	oid=$(openssl x509 -in first -text | grep -o '2\.25\.[0-9]*')
	openssl req -new -key "$STATE/host.key" -subj /CN=greedy |
		openssl x509 -req -CA shop.license -CAkey shop/vendor.key \
			-extfile <(echo "$oid=ASN1:UTF8String:{\\\"module\\\":\\\"libsums\\\"}") | cat - shop.license >greedy
	assert_fails 1 'beyond the limits' repotool license add greedy

	openssl verify -CAfile acme/vendor.crt -untrusted first first
	resell second --seats 2
	repotool license add first
	repotool license add second
	hold 3
	wait_until prints 3 grep -c '' results
	assert_equal "$(grep -cx 7 results)" 2

	repotool license revoke --vendor acme shop.license
	repotool license add acme/vendor.crl
	wait_until no_sessions
	exec 5>&-
}

@test "a date must be ISO 8601, and say what it means" {
	for date in 01/02/2030 30-01-02 '2030-01-02 10:00' tomorrow; do
		assert_fails 2 ambiguous issue none --until "$date"
	done
	assert_fails 2 'no such date' issue none --until 2030-02-30
	license --until 2090-01-02
	license --until 2090-01-02T10:00+02:00
	assert_equal "$(report 'map(.until) | join(" ")' license list)" '2090-01-02T23:59:59Z 2090-01-02T08:00:00Z'
}
