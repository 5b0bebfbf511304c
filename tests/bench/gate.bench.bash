#!/bin/bash
# The cost of one crossing, beside what people would use instead, and of a fork and a thread.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

core=$(awk -F '[\t,-]' '/^Cpus_allowed_list/ { print $2 }' /proc/self/status)
modules=$(pkgconf --variable=p11_module_path p11-kit-1)
export P11_KIT_SERVER_ADDRESS="|p11-kit remote $modules/p11-kit-trust.so"

start_daemon
make_library libidle.a "$BENCH/idle.c"
protect libidle.a 2>/dev/null
build_both crossings "$BENCH/crossings.c" -L. -lidle
# shellcheck disable=SC2046
gcc -O2 "$BENCH/round-trips.c" $(pkgconf --cflags p11-kit-1 libtirpc) -ltirpc -o round-trips

measure "empty call" ns 5x './crossings call' getpid './round-trips getpid'
for way in call callback; do
	if (($(nproc) > 1)); then
		measure "empty $way, idle cores" ns 1.5x "./crossings $way" spinning './round-trips spin'
	fi
	measure "empty $way, one core" ns 1.2x "taskset -c $core ./crossings $way" \
		futex "taskset -c $core ./round-trips futex"
done

measure_beside "empty call" './crossings call' ns \
	"over System V messages" './round-trips messages' \
	"over a Unix socket" './round-trips socket' \
	"over ONC RPC" './round-trips rpc' \
	"over p11-kit's remoting" "./round-trips p11 $modules/p11-kit-client.so" \
	"from 2 threads at once" './crossings threads 2' \
	"from 8 threads at once" './crossings threads 8' \
	"from 64 threads at once" './crossings threads 64'

measure "fork and exit" ns 5x './crossings fork' plain './crossings.plain fork'
measure "a thread's creation, call and join" ns 4x './crossings thread' plain './crossings.plain thread'
