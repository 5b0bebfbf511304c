# Runs the scenarios of tests/programs/gate with the gate in four places, and compares each with
# a plain build:
#   library   the probe library is the module
#   reversed  the scenario is the module, and the probe library is part of the program
#   libc      the probe library and the C library are modules
#   object    the probe library is a shared object, and the module
#
# A test file loads helpers and this, and calls build_scenarios in setup_file.

GATE=$PROGRAMS/gate

setup() {
	cd "$WORK" || return
}

teardown() {
	:
}

teardown_file() {
	work_end
}

# usage: build_scenarios SOURCE
# The guest takes what the host has built, from $SMOD_BUILT.
build_scenarios() {
	local flags=(-O2 -D_GNU_SOURCE -fexceptions -frounding-math) plain=gcc protected=sgcc

	[[ $1 != *.cc ]] || plain=g++ protected=sg++
	work_begin
	if [[ -n ${SMOD_BUILT-} ]]; then
		cp -r --preserve=mode "$SMOD_BUILT/$1/." .
		start_daemon
		export LD_LIBRARY_PATH=$SMOD_SOCKET.stubs
		return
	fi
	start_daemon
	mkdir -m 1777 scratch
	make_library libprobe.a "${flags[@]}" "$GATE/probe.c"
	make_library libscenario.a "${flags[@]}" "$GATE/$1"
	protect libprobe.a
	protect libscenario.a
	protect libc.a
	gcc "${flags[@]}" -fPIC -shared "$GATE/probe.c" -lm -o libobject.so
	protect libobject.so
	gcc -O2 -c "$GATE/main.c"
	$plain main.o libscenario.o libprobe.o -lm -o plain
	$protected main.o libscenario.o -lprobe -lm -o library
	$protected main.o -lscenario libprobe.o -lm -o reversed
	$protected main.o libscenario.o -lobject -lm -o object
	$protected main.o libscenario.o -lprobe -lm -lc -o libc 2>libc.log || cat libc.log
}

# usage: same_as_plain SCENARIO [COMMAND...]
# The command, by default as_other, runs each build.
same_as_plain() {
	local build runner=("${@:2}")

	((${#runner[@]})) || runner=(as_other)
	"${runner[@]}" ./plain "$1" >expected 3>&- 4>&- || fail "plain exited with $?" || return
	assert_contains "$(<expected)" "$1: done" || return
	for build in library reversed libc object; do
		"${runner[@]}" timeout -s KILL $((3 * PATIENCE)) "./$build" "$1" >actual 3>&- 4>&- ||
			fail "$build exited with $?" || return
		diff expected actual || fail "$build differs" || return
	done
}
