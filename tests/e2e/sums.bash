# A small module for the tests of the registry. Load it after the helpers.

# usage: import_sums EDITION [IMPORT-OPTION...]
import_sums() {
	make_library libsums.a "$PROGRAMS/sums.c" "-DEDITION=$1" &&
		repotool import libsums.a "${@:2}" >/dev/null 2>&1
}

# usage: set_named_policy MODULE NAME RULE...
set_named_policy() {
	write_policy "$1" "${@:3}" | repotool policy add - --name "$2" >/dev/null
}

# usage: link_sums PROGRAM [SGCC-OPTION...]
link_sums() {
	sgcc "${@:2}" -O2 "$PROGRAMS/use-sums.c" -lsums -o "$1"
}

# usage: report JQ-FILTER VERB...
report() {
	local json

	json=$(repotool "${@:2}" --json) && jq -cr "$1" <<<"$json"
}

# usage: keep_running PROGRAM [USER]
# Its id is then in $RUNNING, and it calls what "tell" names.
keep_running() {
	local input

	mkfifo input
	exec {input}<>input
	if (($# > 1)); then
		spawn_as "$2" "$1" <&"$input" >output 2>errors
	else
		spawn "$1" <&"$input" >output 2>errors
	fi
	RUNNING=$SPAWNED INPUT=$input
	tell edition
	wait_until grep -q edition output
}

tell() {
	echo "$1" >&"$INPUT"
}

# usage: assert_ends STATUS TEXT
assert_ends() {
	local result=0

	wait_until gone "$RUNNING"
	wait "$RUNNING" || result=$?
	assert_equal "$result" "$1"
	assert_contains "$(<errors)" "$2"
}

counts() {
	report 'map("\(.function) \(.permitted) \(.denied)") | join(", ")' stats "$1"
}

no_sessions() {
	[[ $(repotool sessions --json) == "[]" ]]
}

# usage: prints TEXT COMMAND...
prints() {
	[[ $("${@:2}") == "$1" ]]
}
