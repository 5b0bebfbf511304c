# A tiny module of our own, for the tests of keys, backups and faults.
# shellcheck disable=SC2154

# usage: import_tally STEP
# Imports the next version of libtally, which a program may use except for tally_reset. Links
# ./tally-STEP against it.
import_tally() {
	make_library libtally.a "-DSTEP=$1" "$PROGRAMS/tally.c" &&
		protect ./libtally.a 'on .* permit;' 'on ^tally_reset$ deny;' &&
		sgcc "$PROGRAMS/tally-main.c" -ltally -o "tally-$1"
}

# usage: assert_tally_runs STEP
assert_tally_runs() {
	assert_equal "$(as_other "./tally-$1")" "tally $((42 * $1))"
}

# usage: damage FILE TABLE COLUMN CONDITION
# Changes one byte near the end of a stored value, as a bad disk might.
damage() {
	sqlite3 "$1" "UPDATE $2 SET $3 = CAST(substr($3, 1, length($3) - 3) ||
		iif(substr($3, -3, 1) = x'58', 'Y', 'X') || substr($3, -2) AS BLOB) WHERE $4"
}

# usage: flip_byte FILE OFFSET
flip_byte() {
	local value

	value=$(od -An -tu1 -j "$2" -N 1 "$1")
	printf '%b' "\\$(printf %03o $((value ^ 1)))" |
		dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# usage: assert_start_refused PART [SMODD-OPTION...]
assert_start_refused() {
	assert_fails 1 "$1" timeout "$PATIENCE" smodd --state-dir "$STATE" --socket "$SMOD_SOCKET" "${@:2}"
}
