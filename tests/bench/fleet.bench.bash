#!/bin/bash
# Packages, licenses and sync.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"
# shellcheck source=../e2e/oci.bash
source "$TESTS/e2e/oci.bash"

hosts=$((1000 / share))
start_daemon
repotool host cert >host.crt
repotool vendor init acme --name Acme >/dev/null
repotool trust add acme/vendor.crt >/dev/null
write_policy z 'on .* permit;' >z.policy
mkdir hosts
seq "$hosts" | xargs -P 2 -I '{}' repotool vendor init 'hosts/{}' --name 'host-{}' >/dev/null

pack() {
	repotool pack libz.a --vendor acme --policy z.policy -o "$@" >/dev/null
}

ROUNDS=$(((ROUNDS + 2) / 3)) measure "pack for $hosts hosts" ms 5000 'elapsed_ms pack many.smod --for hosts/*/vendor.crt'
pack one.smod --for host.crt --cert acme/vendor.crt
record "pack: size a host" bytes 1024 $((($(stat -c %s many.smod) - $(stat -c %s one.smod)) / (hosts - 1)))

fetch_registry "$WORK"
start_registry storage
start_front
repotool license issue --vendor acme --module z --for host.crt --seats 10 -o z.license >/dev/null
{
	repotool push one.smod z.license "oci://127.0.0.1:$PORT/z" --plain-http
	repotool source add "oci://127.0.0.1:$PORT/z" --plain-http
	repotool sync
	rm requests
	repotool sync
} >/dev/null
record "sync with nothing new" requests 3 "$(wc -l <requests)"

write_policy free 'on .* permit;' | repotool import libz.a --name libfree --policy - >/dev/null
sgcc -O2 "$BENCH/small.c" -lz -o licensed
sgcc -O2 "$BENCH/small.c" -lfree -o free
measure "start under a license" ms 1.1x "stopwatch $((60 / share)) 1 ./licensed" \
	"without one" "stopwatch $((60 / share)) 1 ./free"
