#!/bin/bash
# A registry with 1,000 versions and a million audit records, beside one with a single version.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

modules=100 records=1000000 starts=50
if $QUICK; then
	modules=2 records=20000 starts=5
fi

fill_registry() {
	local module version

	for ((module = 1; module <= modules; module++)); do
		for ((version = 1; version <= 10; version++)); do
			repotool import libsums.a --name "m$module" --version "$version" >/dev/null 2>&1
			set_policy "m$module" 'on .* permit;'
		done
	done
	# One denial a second, up to now.
	sqlite3 -cmd '.timeout 10000' "$STATE/registry.db" "
		INSERT INTO audit (is_change, serial, time, event, uid, pid, module_key, module, version,
			policy, function, line)
		SELECT 0, value, (unixepoch() - $records + value) * 1000000, 'deny', 1000, value % 30000 + 1,
			'm' || (value % $modules + 1), 'm' || (value % $modules + 1), 1, 'default', 'add', 3
		FROM generate_series(1, $records)"
}

# usage: ready_ms STATE
# Starts a daemon, and stops the clock at the line that it logs once its socket is there.
ready_ms() {
	local start=${EPOCHREALTIME/./} log line pid

	exec {log}< <(exec smodd --state-dir "$1" --socket "$WORK/run/timed.sock" 2>&1)
	pid=$!
	while read -r -u "$log" line && [[ $line != *ready* ]]; do :; done
	[[ $line == *ready* ]]
	echo "$((${EPOCHREALTIME/./} - start))e-3"
	kill "$pid"
	cat <&"$log" >/dev/null
}

run_many() {
	local i

	for ((i = 0; i < starts; i++)); do
		SMOD_SOCKET=$1 ./program add
	done
}

# usage: start_ms SOCKET
start_ms() {
	elapsed_ms run_many "$1" | awk -v starts="$starts" '{ print $1 / starts }'
}

start_ms_during_import() {
	local importer

	touch importing
	while [[ -e importing ]]; do
		repotool import "$(system_library libc.a)" --name "busy$BASHPID.$((++count))" >/dev/null 2>&1
	done &
	importer=$!
	start_ms "$SMOD_SOCKET"
	rm importing
	wait "$importer"
}

daemon_peak_mb() {
	awk '/^VmHWM/ { print $2 / 1024 }' "/proc/$DAEMON_PID/status"
}

make_library libsums.a "$PROGRAMS/sums.c"
small=$WORK/run/small.sock count=0
spawn smodd --state-dir "$WORK/small" --socket "$small" 2>>smodd.log
wait_until test -S "$small"
SMOD_SOCKET=$small protect libsums.a 2>/dev/null
start_daemon
protect libsums.a 2>/dev/null
sgcc -O2 "$PROGRAMS/use-sums.c" -lsums -o program
fill_registry
stop_daemon

ready_ms "$WORK/empty" >/dev/null
measure "large registry: daemon ready" ms 1000 "ready_ms $STATE" "empty registry" "ready_ms $WORK/empty"
start_daemon
measure "large registry: list" ms 100 'elapsed_ms repotool list' \
	"one version" "SMOD_SOCKET=$small elapsed_ms repotool list"
measure "large registry: audit --since, 1,000 records" ms 100 \
	"elapsed_ms repotool audit --since @$(sqlite3 "$STATE/registry.db" \
		'SELECT time / 1000000 FROM audit ORDER BY time DESC LIMIT 1 OFFSET 999')"
./program add >/dev/null
SMOD_SOCKET=$small ./program add >/dev/null
measure "large registry: a program's start" ms 1.2x "start_ms $SMOD_SOCKET" "one version" "start_ms $small"
record "large registry: daemon's peak memory" MB 64 "$(daemon_peak_mb)"
measure "large registry: a start during an import" ms 2x start_ms_during_import \
	"one version" "start_ms $small"
