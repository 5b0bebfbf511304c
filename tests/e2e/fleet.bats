#!/usr/bin/env bats
# push and sync, through Debian's docker-registry.
# shellcheck disable=SC2154

load helpers
load sums
load vendor
load oci

setup_file() {
	fetch_registry "$BATS_FILE_TMPDIR"
}

setup() {
	begin_with_vendor
	export HOME=$WORK
	start_registry first
	pack --policy sums.policy
}

follow() {
	URL=oci://127.0.0.1:$PORT/acme/sums
	repotool source add "$URL" --plain-http
}

push() {
	repotool push --plain-http --vendor acme "$@" "$URL"
}

@test "versions, policies, licenses and revocations reach each host" {
	on_host one
	on_host two
	repotool pack libsums.a --vendor acme --for one.crt two.crt -o sums.smod --policy sums.policy --cert acme/vendor.crt
	for host in one two; do
		repotool license issue --vendor acme --module sums --for $host.crt -o $host.license
		on_host $host
		follow
	done
	repotool push sums.smod one.license two.license "$URL" --plain-http
	assert_fails 1 'an unknown vendor' repotool sync
	for host in one two; do
		on_host $host
		repotool trust add acme/vendor.crt
		assert_contains "$(repotool sync)" 'imported libsums@1'
		assert_equal "$(report length license list)" 1
		link_sums program
		assert_equal "$(as_other ./program add)" 7
	done

	write_policy sums 'on .* permit;' >sums.policy
	for version in 1 2; do
		repotool pack libsums.a --vendor acme --for one.crt two.crt -o $version.smod --version $version \
			--policy sums.policy --cert acme/vendor.crt
	done
	repotool license revoke --vendor acme one.license
	push 1.smod 2.smod acme/vendor.crl
	assert_equal "$(repotool sync)" $'updated the terms of libsums@1\nimported libsums@2\n'"$URL is up to date"
	assert_equal "$(./program multiply)" 12
	keep_running ./program
	push --revoke sums@1
	repotool sync
	tell add
	assert_ends 126 'withdrawn by its vendor'

	on_host one
	repotool sync
	assert_equal "$(report 'map(.state)' license list)" '["revoked"]'
}

@test "a rollback, a freeze and a swap are refused" {
	follow
	push sums.smod
	tags=first/docker/registry/v2/repositories/acme/sums/_manifests/tags
	cp $tags/index/current/link old
	push --revoke sums@1
	repotool sync
	cp old $tags/index/current/link
	assert_fails 1 'the registry has been rolled back' repotool sync
	assert_contains "$(push --expires 1s)" 'index 3'
	assert_equal "$(repotool list --json)" '[]'
	sleep 2
	assert_fails 1 'its index expired' repotool sync

	swap_in() {
		repotool push --plain-http --vendor "$1" "oci://127.0.0.1:$PORT/$2"
		skopeo copy -q --src-tls-verify=false --dest-tls-verify=false \
			"docker://127.0.0.1:$PORT/$2:index" "docker://127.0.0.1:$first/acme/sums:index"
	}
	first=$PORT
	swap_in acme acme/other
	assert_fails 1 'signed for the repository "acme/other"' repotool sync
	repotool vendor init bolt --name Bolt
	repotool trust add bolt/vendor.crt
	start_registry second
	swap_in bolt acme/sums
	assert_fails 1 'now signed by another key' repotool sync
	assert_fails 1 'push to a repository of your own' push
}

@test "the artifacts survive a copy by skopeo to a second registry" {
	follow
	push sums.smod
	repotool source remove "$URL"
	first=$PORT
	start_registry second
	for tag in index libsums-1; do
		skopeo copy -q --src-tls-verify=false --dest-tls-verify=false \
			"docker://127.0.0.1:$first/acme/sums:$tag" "docker://127.0.0.1:$PORT/mirror:$tag"
	done
	skopeo copy -q --src-tls-verify=false "docker://127.0.0.1:$PORT/mirror:libsums-1" dir:copy
	cmp sums.smod "copy/$(sha256sum <sums.smod | cut -c -64)"
	repotool source add "oci://127.0.0.1:$PORT/mirror" --plain-http --origin acme/sums
	assert_contains "$(repotool sync)" 'imported libsums@1'
}

@test "TLS is checked, against a private authority too, with basic authentication" {
	assert_fails 1 '--plain-http' repotool push sums.smod "oci://127.0.0.1:$PORT/sums"
	openssl req -x509 -newkey ec -pkeyopt group:P-256 -nodes -keyout tls.key -out tls.crt -subj /CN=registry \
		-addext subjectAltName=IP:127.0.0.1
	htpasswd -Bbc users user secret
	start_registry second REGISTRY_HTTP_TLS_CERTIFICATE=tls.crt REGISTRY_HTTP_TLS_KEY=tls.key \
		REGISTRY_AUTH=htpasswd REGISTRY_AUTH_HTPASSWD_REALM=test REGISTRY_AUTH_HTPASSWD_PATH=users
	url=oci://127.0.0.1:$PORT/sums
	assert_fails 1 'name that with --ca' repotool push sums.smod "$url"
	assert_fails 1 'wants credentials' repotool push sums.smod "$url" --ca tls.crt
	log_in "$PORT" wrong
	assert_fails 1 'refuses the credentials' repotool push sums.smod "$url" --ca tls.crt
	log_in "$PORT" secret
	repotool push sums.smod "$url" --ca tls.crt
	repotool source add "$url" --ca tls.crt --auth-file auth.json
	assert_contains "$(cd / && REGISTRY_AUTH_FILE='' script -qec 'repotool sync' /dev/null)" '100% of'
	assert_equal "$(report 'map(.name)' list)" '["libsums"]'
}

@test "tokens, redirects, pages and retries work, and only what is new is fetched" {
	start_front
	follow
	touch busy
	push sums.smod
	assert_equal "$(repotool source tags "$URL" --plain-http | xargs)" 'index libsums-1'

	touch corrupt
	assert_fails 1 'other bytes than those asked for' repotool sync
	mv corrupt stall
	rm requests
	spawn repotool sync
	wait_until prints 3 grep -c '' requests
	kill -KILL "$SPAWNED"
	rm stall
	assert_contains "$(repotool sync)" 'imported libsums@1'
	rm requests
	assert_equal "$(repotool sync)" "$URL is up to date"
	assert_equal "$(wc -l <requests)" 2
}
