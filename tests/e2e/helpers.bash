# What the end-to-end tests and the benchmark share. A test file starts with "load helpers".
#
# Each test then runs in an empty folder of its own, $WORK, with the installed commands on its PATH,
# and whatever it started through these functions is ended afterwards. A file with its own setup or
# teardown calls work_begin and work_end in them.

# These are for the files that load this one, and bats sets status, output and stderr.
# shellcheck disable=SC2034,SC2154

: "${SMOD_PREFIX:?run the tests with tests/run}"
PATH=$SMOD_PREFIX/bin:$SMOD_PREFIX/sbin:$PATH
TESTS=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
PROGRAMS=$TESTS/programs

# Users and a group that the machine does not know.
ALICE=61001 BOB=61002 STAFF=61100
PATIENCE=$((20 * ${SLOWNESS:-1})) # seconds

if declare -F bats_require_minimum_version >/dev/null; then
	bats_require_minimum_version 1.8.0
fi

setup() {
	work_begin
}

teardown() {
	work_end
}

# --- The folder, and processes

work_begin() {
	WORK=$(mktemp -d "${SMOD_TEST_TMP:-/tmp}/work.XXXXXX")
	export WORK STATE=$WORK/state SMOD_SOCKET=$WORK/run/smodd.sock XDG_STATE_HOME=$WORK/notes
	chmod 755 "$WORK"
	mkdir "$WORK/run"
	cd "$WORK" || return
}

# Without the shell's "Killed".
end_quietly() {
	disown "$1" 2>/dev/null || true
	kill -KILL "$1" 2>/dev/null || true
}

work_end() {
	local pid started result=0

	[[ -d ${WORK-} ]] || return 0
	if [[ -f $WORK/spawned ]]; then
		while read -r pid started; do
			[[ $(start_time "$pid") != "$started" ]] || end_quietly "$pid"
		done <"$WORK/spawned"
	fi
	stop_daemon || result=$?
	# bats shows this only if the test failed.
	if [[ -n ${BATS_TEST_NAME-} && -s $WORK/smodd.log ]]; then
		tail -n 20 "$WORK/smodd.log" | sed 's/^/log: /'
	fi
	cd / && rm -rf "$WORK"
	return "$result"
}

# usage: stat_field PID N, where the state is field 0
stat_field() {
	local line fields

	{ read -r line <"/proc/$1/stat"; } 2>/dev/null || return 0
	read -ra fields <<<"${line##*) }"
	echo "${fields[$2]}"
}

# Tells a process from a later one with the same id.
start_time() {
	stat_field "$1" 19
}

# usage: gone PID
gone() {
	[[ $(stat_field "$1" 0) =~ ^[ZX]?$ ]]
}

# usage: spawn COMMAND...
# Starts a program (not a shell function) in the background, with the caller's standard input.
# Its id is then in $SPAWNED, and it is killed when the test ends.
spawn() {
	"$@" <&0 3>&- &
	SPAWNED=$!
	echo "$SPAWNED $(start_time "$SPAWNED")" >>"$WORK/spawned"
}

# usage: wait_until COMMAND...
wait_until() {
	local deadline=$((SECONDS + PATIENCE))

	until "$@"; do
		((SECONDS < deadline)) || fail "still not so after $PATIENCE seconds: $*" || return
		sleep 0.02
	done
}

# --- The daemon

daemon_answers() {
	[[ -S $SMOD_SOCKET ]] && repotool status >/dev/null 2>&1
}

daemon_answers_or_is_gone() {
	daemon_answers || gone "$DAEMON_PID"
}

# usage: start_daemon [SMODD-OPTION...]
# Its id is then in $DAEMON_PID and its messages go to $WORK/smodd.log. To run it under another
# command, such as prlimit or env, put that in the array DAEMON_WRAPPER.
# shellcheck disable=SC2120
start_daemon() {
	"${DAEMON_WRAPPER[@]}" smodd --state-dir "$STATE" --socket "$SMOD_SOCKET" \
		--backend "${SMOD_BACKEND:-user}" "$@" >>"$WORK/smodd.log" 2>&1 3>&- &
	export DAEMON_PID=$!
	DAEMON_STATUS=
	wait_until daemon_answers_or_is_gone || return
	if gone "$DAEMON_PID"; then
		DAEMON_STATUS=0
		wait "$DAEMON_PID" || DAEMON_STATUS=$?
		DAEMON_PID=
		fail "smodd did not start (status $DAEMON_STATUS): $(tail -n 5 "$WORK/smodd.log")"
	fi
}

# Fails unless the daemon stops cleanly on SIGTERM.
stop_daemon() {
	local pid=${DAEMON_PID-} result=0

	[[ -n $pid ]] || return 0
	DAEMON_PID=
	kill -TERM "$pid" 2>/dev/null || true
	wait_until gone "$pid" || kill -KILL "$pid"
	wait "$pid" || result=$?
	((result == 0)) || fail "smodd ended with status $result"
}

kill_daemon() {
	kill -KILL "$DAEMON_PID" 2>/dev/null || true
	wait "$DAEMON_PID" 2>/dev/null || true
	DAEMON_PID=
}

# --- Users

require_root() {
	((EUID == 0)) || skip "needs root${1:+, $1}"
}

# usage: as_user UID[:GID[,GROUP...]] COMMAND...
as_user() {
	become "$1"
	"${BECOME[@]}" "${@:2}"
}

# usage: spawn_as UID[:GID[,GROUP...]] COMMAND...
spawn_as() {
	become "$1"
	spawn "${BECOME[@]}" "${@:2}"
}

become() {
	local groups=${1#*:}

	BECOME=(setpriv --reuid "${1%%:*}" --regid "${groups%%,*}" --groups "$groups" --)
}

# Runs a command without privilege: as another user under root, else as the one there is.
as_other() {
	if ((EUID == 0)); then
		as_user "$ALICE" "$@"
	else
		"$@"
	fi
}

# --- Modules and programs

# usage: system_library libz.a
system_library() {
	gcc -print-file-name="$1"
}

# usage: make_library libNAME.a GCC-ARGUMENT..., which name one source
make_library() {
	gcc -O2 -c "${@:2}" -o "${1%.a}.o" && rm -f "$1" && ar rcsD "$1" "${1%.a}.o"
}

# usage: write_policy MODULE RULE... >FILE
# The rules stand on lines 3 and following.
write_policy() {
	printf 'secmodule policy %s\n{\n' "$1"
	printf '  %s\n' "${@:2}"
	printf '}\n'
}

# usage: set_policy MODULE RULE...
set_policy() {
	write_policy "$@" | repotool policy add - >/dev/null
}

# usage: protect LIBRARY [RULE...]
# Imports a path, or a system library such as libz.a, under a policy that by default permits all.
protect() {
	local archive=$1 rules=("${@:2}")

	[[ -e $archive ]] || archive=$(system_library "$archive")
	((${#rules[@]})) || rules=('on .* permit;')
	repotool import "$archive" >/dev/null && set_policy "$(basename "$1" .a | sed 's/\.so.*//')" "${rules[@]}"
}

# usage: build_both NAME GCC-ARGUMENT...
# Builds ./NAME with sgcc and ./NAME.plain with gcc.
build_both() {
	gcc -O2 "${@:2}" -o "$1.plain" && sgcc -O2 "${@:2}" -o "$1"
}

# Copies zlib's own example into the current folder.
fetch_minigzip() {
	"$TESTS/../scripts/package-file" zlib1g-dev \
		/usr/share/doc/zlib1g-dev/examples/minigzip.c >minigzip.c
}

# --- Assertions

fail() {
	printf '%s\n' "$@" >&2
	return 1
}

# usage: refute COMMAND...
# bats ignores the status of "! COMMAND".
refute() {
	if "$@"; then
		fail "should have failed: $*"
	fi
}

# usage: assert_equal ACTUAL EXPECTED
assert_equal() {
	[[ $1 == "$2" ]] || fail "expected: $2" "     got: $1"
}

# usage: assert_contains TEXT PART
assert_contains() {
	[[ $1 == *"$2"* ]] || fail "expected to find: $2" "in: $1"
}

# usage: refute_contains TEXT PART
refute_contains() {
	[[ $1 != *"$2"* ]] || fail "expected not to find: $2" "in: $1"
}

# usage: assert_matches TEXT REGEX
assert_matches() {
	[[ $1 =~ $2 ]] || fail "expected a match of: $2" "in: $1"
}

# usage: assert_fails STATUS PART COMMAND...
# The command exits with STATUS and says PART on standard error. Sets $output and $stderr.
assert_fails() {
	run --separate-stderr "-$1" "${@:3}" && assert_contains "$stderr" "$2"
}

# usage: assert_same_as_plain NAME [ARGUMENT...]
# ./NAME.plain succeeds without privilege, and ./NAME does too, with the same output.
assert_same_as_plain() {
	as_other "./$1.plain" "${@:2}" >"$1.expected" || fail "$1.plain exited with $?" || return
	as_other "./$1" "${@:2}" >"$1.actual" || fail "$1 exited with $?" || return
	diff "$1.expected" "$1.actual"
}

# usage: note_field PROGRAM modules|taken|flags
# What sgcc recorded in a program, as words. A module is NAME@VERSION=POLICY.
note_field() {
	python3 "$PROGRAMS/note.py" "$1" | jq -r "[.$2] | flatten | join(\" \")"
}
