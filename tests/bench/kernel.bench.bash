#!/bin/bash
# Both backends in the QEMU guest. An emulator distorts every figure.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"
# shellcheck source=../kernel/machine.bash
source "$TESTS/kernel/machine.bash"

MACHINE=$WORK/machine
mkdir "$MACHINE" built
status=0
machine_prepare || status=$?
((status != 77)) || { echo "skipped: $MISSING" && exit; }

start_daemon
make_library libidle.a "$BENCH/idle.c"
protect libidle.a 2>/dev/null
build_both built/crossings "$BENCH/crossings.c" -L. -lidle
stop_daemon
cp -r "$STATE" "$SMOD_TEST_TMP/stopwatch" built

machine_run 200 '' "$SMOD_PREFIX" "$WORK/built" <<-EOF | tr -d '\r' >samples
	insmod /smod.ko
	cd '$WORK/built'
	for backend in user kernel; do
		cp -r state /tmp/\$backend
		'$SMOD_PREFIX/sbin/smodd' --state-dir /tmp/\$backend --socket /tmp/\$backend.sock \
			--backend \$backend 2>/dev/null &
		until [[ -S /tmp/\$backend.sock ]]; do sleep 0.1; done
	done
	for round in {1..$(((ROUNDS + 2) / 3))}; do
		for side in user kernel plain; do
			program=./crossings
			[[ \$side != plain ]] || program+=.plain
			export SMOD_SOCKET=/tmp/\$side.sock
			echo "call \$side \$(\$program call)"
			echo "start \$side \$(./stopwatch 3 1 \$program none | cut -d ' ' -f 1)"
			echo "fork \$side \$(\$program large-fork)"
		done
	done
EOF

samples() {
	awk -v what="$1 $2" '$1 " " $2 == what { print $3 }' samples
}

record "emulated: empty call, kernel backend" ns - "$(samples call kernel)" "user backend" "$(samples call user)"
for backend in user:- kernel:2x; do
	record "emulated: start and exit, ${backend%:*} backend" ms - "$(samples start "${backend%:*}")" \
		plain "$(samples start plain)"
	record "emulated: fork with 256 MB, ${backend%:*} backend" ms "${backend#*:}" \
		"$(samples fork "${backend%:*}")" plain "$(samples fork plain)"
done
