#!/bin/bash
# What a session costs: to start, to keep, and when there are many.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

starts=40 crowd=500
! $QUICK || starts=3 crowd=20

# usage: make_sized NAME KILOBYTES
# A program on a module with that much code, in functions of 256 bytes.
make_sized() {
	awk -v count=$(($2 * 4)) 'BEGIN {
		print ".section .note.GNU-stack, \"\", @progbits\n.text"
		for (i = 0; i < count; i++)
			printf ".globl f%d\n.type f%d, @function\nf%d: xor %%eax, %%eax; ret; .fill 253, 1, 0xcc\n", i, i, i
	}' >"$1.s"
	make_library "lib$1.a" "$1.s"
	protect "lib$1.a" 2>/dev/null
	echo 'int f0(void); int main(void) { return f0(); }' >"$1.c"
	build_both "$1" "$1.c" -L. "-l$1"
}

# usage: start_row WHAT TARGET AT-ONCE PROGRAM
start_row() {
	local times=$(((starts + $3 - 1) / $3))

	measure "$1" ms "$2" "stopwatch $times $3 ./$4" plain "stopwatch $times $3 ./$4.plain"
}

# usage: cpu_ns PID...
cpu_ns() {
	local pid

	for pid; do
		cat "/proc/$pid/task/"*/sched
	done | awk '/^se.sum_exec_runtime/ { sum += $3 } END { printf "%.0f\n", sum * 1e6 }'
}

sessions_are() {
	[[ $(repotool sessions --json | jq length) == "$1" ]]
}

descriptors() {
	find "/proc/$DAEMON_PID/fd" -mindepth 1 | wc -l
}

children() {
	pgrep -c -P "$DAEMON_PID"
}

anonymous_kb() {
	awk '/^RssAnon/ { print $2 }' "/proc/$1/status"
}

# usage: hold COUNT
# They wait until descriptor 5 is closed.
hold() {
	local i

	exec 5<>input
	for ((i = 0; i < $1; i++)); do
		./crossings wait <input >/dev/null 5>&- &
	done
	wait_until sessions_are "$1"
}

release() {
	exec 5>&-
	wait_until sessions_are 0
	sleep 1
}

start_daemon
protect libz.a 2>/dev/null
make_library libidle.a "$BENCH/idle.c"
protect libidle.a 2>/dev/null
build_both small "$BENCH/small.c" -l:libz.a
sgcc -O2 "$BENCH/crossings.c" -lidle -o crossings
make_sized megabyte 1024
make_sized ten 10240
mkfifo input

start_row "start and exit, on zlib" 3x 1 small
start_row "start and exit, 8 at once" - 8 small
start_row "start and exit, 64 at once" - 64 small
start_row "start and exit, 1 MB of module" - 1 megabyte
start_row "start and exit, 10 MB of module" - 1 ten

hold 1
read -r pid handle < <(repotool sessions --json | jq -r '.[] | "\(.pid) \(.handle_pid)"')
sleep 0.2
before=$(cpu_ns "$pid" "$handle")
sleep 1
record "idle program: CPU in a second" ns 0 $(($(cpu_ns "$pid" "$handle") - before))
record "idle program: its handle's private memory" KB 1024 "$(anonymous_kb "$handle")"
release

# Once before, since the allocator keeps what it has had.
hold "$crowd"
release
files=$(descriptors) processes=$(children) memory=$(anonymous_kb "$DAEMON_PID")
hold "$crowd"
release
record "after $crowd programs at once: descriptors left" '' 0 $(($(descriptors) - files))
record "after $crowd programs at once: processes left" '' 0 $(($(children) - processes))
record "after $crowd programs at once: the daemon's growth" KB 100 \
	$(($(anonymous_kb "$DAEMON_PID") - memory))
