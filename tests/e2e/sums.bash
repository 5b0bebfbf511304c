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
