#!/usr/bin/env bats
# Whatever stops a protected program, it ends with one line and the promised status.

load helpers
load sums

setup() {
	work_begin
	start_daemon
	import_sums 1
	set_policy sums 'on .* permit;' 'on ^multiply$ deny;'
	link_sums program
}

# usage: assert_stopped STATUS LINE-REGEX COMMAND...
# shellcheck disable=SC2154 # bats sets stderr
assert_stopped() {
	run --separate-stderr "-$1" as_other "${@:3}"
	assert_equal "${#stderr_lines[@]}" 1
	assert_matches "$stderr" "^smod: $2\$"
}

handle_of() {
	report ".[] | select(.pid == $1) | .handle_pid" sessions
}

# Makes a version that offers other ways to multiply, and ./detours, which tries them.
link_detours() {
	cat - "$PROGRAMS/sums.c" >more.c <<-'EOF'
		int times(int, int) __attribute__((alias("multiply")));
		int apply(int (*function)(int, int), int a, int b) { return function(a, b); }
		static int product(int a, int b) { return a * b + 100; }
		void *hidden_multiply(void) { return product; }
		__attribute__((noipa)) int stall(volatile int *flag) { while (!*flag); return 0; }
	EOF
	make_library libsums.a -I"$PROGRAMS" more.c
	protect ./libsums.a "$@"
	sgcc -O2 "$PROGRAMS/detours.c" -lsums -o detours
}

@test "a denied call names the function and the rule, and what came before it stands" {
	assert_stopped 126 'libsums@1: multiply denied by policy "default", line 4' \
		./program add multiply add
	assert_equal "$output" 7
	set_policy sums 'on ^add$ permit;'
	assert_stopped 126 'libsums@1: multiply denied by policy "default": no rule matches it' \
		./program multiply
}

@test "a revoked module stops the program before it starts" {
	repotool revoke sums
	assert_stopped 126 'libsums@1: revoked.*' ./program add
	assert_equal "$output" ''
}

@test "a daemon that has stopped, was killed or never was is named by its socket" {
	stop_daemon
	assert_stopped 127 "cannot reach smodd at $SMOD_SOCKET: .*start it.*" ./program add
	start_daemon
	kill_daemon
	assert_stopped 127 "cannot reach smodd at $SMOD_SOCKET: .*start it.*" ./program add
	SMOD_SOCKET=$WORK/none assert_stopped 127 "cannot reach smodd at $WORK/none: .*" ./program add
}

@test "a daemon that does not answer is given up on" {
	kill -STOP "$DAEMON_PID"
	assert_stopped 127 'smodd at .* does not answer.*' ./program add
	kill -CONT "$DAEMON_PID"
}

@test "a registry that lacks the module says so" {
	stop_daemon
	STATE=$WORK/other start_daemon
	assert_stopped 127 'libsums@1: no such module.*' ./program add
}

@test "a handle that dies between calls stops the next one" {
	keep_running ./program
	kill -KILL "$(handle_of "$RUNNING")"
	tell add
	assert_ends 127 'smod: libsums@1: the handle process has died'
	assert_equal "$(wc -l <errors)" 1
	assert_equal "$(./program add)" 7
}

@test "a handle that dies during a call ends it" {
	link_detours
	echo 'int stall(int *); int flag; int main(void) { return stall(&flag); }' >stall.c
	sgcc stall.c -lsums -o stall
	spawn ./stall 2>errors
	RUNNING=$SPAWNED
	wait_until prints 'stall 1 0' counts sums@2
	kill -KILL "$(handle_of "$RUNNING")"
	assert_ends 127 'smod: libsums@2: the handle process has died'
}

@test "a denied function is denied by its alias, as a callback, and once for many threads" {
	link_detours
	assert_equal "$(for way in alias callback pointer; do ./detours $way; done | xargs)" '12 12 112'
	set_policy sums 'on .* permit;' 'on ^(multiply|product)$ deny;'
	for way in alias callback threads; do
		assert_stopped 126 'libsums@2: (multiply|times) denied by policy "default", line 4' \
			./detours "$way"
		assert_equal "$output" ''
	done
	assert_stopped 126 'libsums@2: product denied by .*' ./detours pointer
}

# The code of a section lies just before the addresses of its functions.
@test "a jump to any byte in or around a denied function is stopped" {
	link_detours 'on ^edition$ permit;'
	for ((offset = -288; offset < 16; offset++)); do
		./detours "$offset" || echo "status $?"
	done >results 2>errors
	# The one way in that is open returns the edition.
	assert_equal "$(sort -u results | xargs)" '1 status 126'
	assert_equal "$(grep -vc ' denied' errors)" 0
	(($(grep -c 'denied: no function begins there' errors) > 200))
}
