# What a benchmark sources first. It then runs in an empty folder, with the functions of the
# end-to-end tests, and stops at the first command that fails.
#
# A TARGET is an upper limit: "1.1x" on the ratio to the baseline, "100" on the figure, or "-".
set -euo pipefail
shopt -s inherit_errexit
# shellcheck source=../e2e/helpers.bash
source "$(dirname "${BASH_SOURCE[0]}")/../e2e/helpers.bash"
work_begin
trap work_end EXIT
# shellcheck disable=SC2034
BENCH=$TESTS/bench/programs

# usage: record WHAT UNIT TARGET "SAMPLE..." [BASELINE "SAMPLE..."]
record() {
	printf '%s\t%s\t%s\t%s\t%s\t%s\n' "$1" "$2" "$3" "${4//$'\n'/ }" "${5-}" \
		"$(tr '\n' ' ' <<<"${6-}")" >>"$RESULTS"
}

# usage: measure WHAT UNIT TARGET 'COMMAND' [BASELINE 'COMMAND']
# Each command prints one number. They take turns, so that a busy spell hits both.
measure() {
	local round figures='' baselines=''

	for ((round = 0; round < ROUNDS; round++)); do
		baselines+=" $(eval "${6-}")"
		figures+=" $(eval "$4")"
	done
	record "$1" "$2" "$3" "$figures" "${5-}" "$baselines"
}

# usage: measure_beside BASELINE 'COMMAND' UNIT [WHAT 'COMMAND']...
# Several rows without a target, on one baseline.
measure_beside() {
	local round i rows=("${@:4}") figures=() baselines=''

	for ((round = 0; round < (ROUNDS + 1) / 2; round++)); do
		baselines+=" $(eval "$2")"
		for ((i = 0; i < ${#rows[@]}; i += 2)); do
			figures[i]+=" $(eval "${rows[i + 1]}")"
		done
	done
	for ((i = 0; i < ${#rows[@]}; i += 2)); do
		record "$1 ${rows[i]}" "$3" - "${figures[i]}" "$1" "$baselines"
	done
}

# usage: stopwatch TIMES AT-ONCE PROGRAM [ARGUMENT...]
# A sample in milliseconds that also has the CPU time and the context switches.
stopwatch() {
	"$SMOD_TEST_TMP/stopwatch" "$@" | tr ' ' ,
}

# usage: elapsed_ms COMMAND...
elapsed_ms() {
	local start=${EPOCHREALTIME/./} microseconds

	"$@" >/dev/null
	microseconds=$((${EPOCHREALTIME/./} - start))
	printf '%d.%03d\n' $((microseconds / 1000)) $((microseconds % 1000))
}

# usage: peak_mb PROGRAM [ARGUMENT...]
peak_mb() {
	/usr/bin/time -f %M -o "$WORK/peak" "$@" >/dev/null
	awk '{ print $1 / 1024 }' "$WORK/peak"
}

# Of the work, --quick does one part in this many.
share=1
! $QUICK || share=20

# usage: sample FILE MEGABYTES
# Text that compresses as source code does.
sample() {
	while cat /usr/include/*.h; do :; done 2>/dev/null | head -c $(($2 * 1048576 / share)) >"$1" || true
}

# usage: job WHAT TARGET AT-ONCE PROGRAM [ARGUMENT...]
job() {
	measure "$1" ms "$2" "stopwatch 1 $3 ./$4 ${*:5}" plain "stopwatch 1 $3 ./$4.plain ${*:5}"
}
