# One daemon, with libkinds as an isolated module, for a whole file. Load it after the helpers.

KINDS=$PROGRAMS/isolated

# usage: isolate LIBRARY INTERFACE [IMPORT-OPTION...]
isolate() {
	write_policy "$(basename "$1" .a)" 'on .* permit;' >permit.policy
	repotool import "$1" --interface "$2" --mode isolated --policy permit.policy "${@:3}" >/dev/null
}

isolate_kinds() {
	work_begin
	start_daemon
	make_library libkinds.a "$KINDS/kinds.c"
	isolate libkinds.a "$KINDS/kinds.interface"
}

teardown_file() {
	work_end
}

setup() {
	cd "$WORK" && set_policy kinds@1 'on .* permit;'
}

teardown() {
	:
}
