# Shared objects as modules. Load it after the helpers.

# shellcheck disable=SC2034
SHARED=$PROGRAMS/shared

setup() {
	work_begin
	start_daemon
	export LD_LIBRARY_PATH=$WORK
}

# usage: make_shared SONAME GCC-ARGUMENT...
make_shared() {
	"${COMPILER:-gcc}" -O2 -fPIC -shared "-Wl,-soname,$1" "${@:2}" -o "$1" || return
	[[ $1 == *.so ]] || ln -sf "$1" "${1%%.so*}.so"
}

protect_sums() {
	make_shared libsums.so "$PROGRAMS/sums.c" && protect libsums.so "$@"
}

protect_isolated_sums() {
	echo 'secmodule interface libsums { int edition(void); int add(int a, int b); int multiply(int a, int b); }' >sums.interface
	repotool import "$1" --mode isolated --interface sums.interface >/dev/null 2>&1
	set_policy sums 'on .* permit;'
}

# usage: calls_of MODULE
calls_of() {
	report 'map(.permitted) | add // 0' stats "$1"
}

has_calls() {
	(($(calls_of "$1") > 0))
}
