#!/usr/bin/env bats
# Isolated mode, as a well-behaved program sees it.
# shellcheck disable=SC2154

load helpers
load sums
load isolated

setup_file() {
	isolate_kinds
	build_both use -D_GNU_SOURCE "$KINDS/use-kinds.c" -L. -lkinds
	export INTERFACES=$SMOD_PREFIX/share/secmodule/interfaces
	seq 300000 >text
}

# usage: example PACKAGE FILE
example() {
	"$TESTS/../scripts/package-file" "$1" "/usr/share/doc/$1/examples/$2" >"$2"
}

@test "scalars, floating point, structures and errno cross" {
	assert_same_as_plain use values
}

@test "buffers, strings, arrays, null pointers and the library's own memory cross" {
	assert_same_as_plain use buffers
}

@test "the library reads and writes the descriptors that it is given" {
	assert_same_as_plain use descriptors
}

@test "callbacks get their arguments, and call the module in turn" {
	assert_same_as_plain use callbacks
}

@test "each thread has its own thread in the handle, and the library makes threads" {
	assert_same_as_plain use threads
}

@test "a child has a copy of the module's state" {
	assert_same_as_plain use forks
}

@test "a handler interrupts a blocked call, and calls the module" {
	assert_same_as_plain use signals
}

@test "a call that the program jumps out of runs to its end" {
	assert_equal "$(as_other ./use jumps)" '6 12'
}

@test "the stub has only the declared names, and no code, constant or data is readable" {
	assert_equal "$(report '[.mode, .functions]' show kinds)" '["isolated",31]'
	repotool export kinds
	assert_equal "$(nm -g --defined-only smod-libkindsv1.a | grep -c ' T ')" 31
	grep -q 'hello from the library' use.plain
	refute grep -rq 'hello from the library' use smod-libkindsv1.a "$STATE"
}

@test "the handle has none of the program's memory" {
	require_root "to look into a handle"
	keep_running_use
	handle=$(report ".[] | select(.pid == $RUNNING) | .handle_pid" sessions)
	assert_equal "$(awk '/smod-memory/ { print $3 }' "/proc/$handle/maps" | sort | xargs)" \
		'40000000 800000000000'
	kill "$RUNNING"
}

keep_running_use() {
	rm -f input output
	mkfifo input
	exec {INPUT}<>input
	spawn ./use waiting <&"$INPUT" >output 2>errors
	RUNNING=$SPAWNED
	wait_until test -s output
}

@test "a policy names the interface's arguments, in conditions and in hooks" {
	write_policy kinds 'on .* permit;' 'on sum_bytes when length > 10 deny;' \
		'on sum_bytes when length == 3 deny errno EINVAL return -1;' \
		'on sum_bytes when length == 2 call check;' >hooked.policy
	cat >>hooked.policy <<-'EOF'
		user_policy_result check(const smod_libcall_argvec *call)
		{
			printf("%s has %ld\n", call->str("bytes").c_str(), (long)call->arg("length"));
			return PX_permit_now();
		}
	EOF
	repotool policy add hooked.policy
	assert_equal "$(./use length a)" '97 '
	assert_equal "$(./use length ab)" $'ab has 2\n195 '
	assert_equal "$(./use length abc)" '-1 Invalid argument'
	assert_fails 126 'libkinds@1: sum_bytes denied by policy "default", line 4' ./use length abcdefghijk
}

@test "another system call needs a rule, and then has only the program's rights" {
	printf A >readable
	install -m 0 readable unreadable
	assert_equal "$(as_other ./use file readable)" -1
	wait_until prints openat report 'select(.event == "deny" and .function == "openat").function' audit
	set_policy kinds 'on .* permit;' 'syscall ^openat$ when str(arg2) ~ "readable" permit;'
	assert_equal "$(for name in readable unreadable text; do as_other ./use file $name; done | xargs)" '65 -13 -1'
	set_policy kinds 'on .* permit;' 'syscall ^write$ deny;'
	assert_fails 126 'system call write denied by policy "default", line 4' ./use descriptors
}

@test "a new policy and a revocation reach a running program" {
	keep_running_use
	set_policy kinds 'on ^name_of$ permit;'
	tell ''
	assert_ends 126 'bump_local denied'

	set_policy kinds 'on .* permit;'
	keep_running_use
	repotool revoke kinds
	tell ''
	assert_ends 126 'libkinds@1: revoked'
	assert_fails 126 revoked ./use values
	repotool reinstate kinds
}

@test "a handle that dies gives one line with the cause" {
	assert_fails 127 'smod: libkinds@1: the handle has died of signal 4 in crash' ./use crash
	assert_fails 127 "closed its session's descriptors" ./use closing
	keep_running_use
	kill -KILL "$(report ".[] | select(.pid == $RUNNING) | .handle_pid" sessions)"
	tell ''
	assert_ends 127 'the handle process has died'
	assert_equal "$(wc -l <errors)" 1
}

@test "one program uses a shared and an isolated module, and a shared library an isolated one" {
	import_sums 1
	set_policy sums 'on .* permit;'
	echo 'long bump_local(void); long twice(void) { return bump_local() + bump_local(); }' >twice.c
	sgcc -shared -fPIC twice.c -lkinds -o libtwice.so
	cat >both.c <<-'EOF'
		#include <stdio.h>
		#include <unistd.h>
		#include <sys/wait.h>
		long bump_local(void), twice(void);
		int add(int, int);
		int main(void)
		{
			if (fork() && wait(0) < 0)
				return 1;
			printf("%d\n", add(bump_local(), 10));
		}
	EOF
	sgcc -O2 both.c -lkinds -lsums -o both
	assert_equal "$(as_other ./both | xargs)" '11 11'
	assert_equal "$(python3 -c 'import ctypes; print(ctypes.CDLL("./libtwice.so").twice())')" 3
}

@test "zlib's own examples give the plain build's bytes" {
	isolate libz.a "$INTERFACES/libz.interface"
	for name in zpipe minigzip; do
		example zlib1g-dev $name.c
		build_both $name $name.c -lz
		as_other ./$name <text >$name.z
		./$name.plain <text | cmp - $name.z
		as_other ./$name -d <$name.z | cmp - text
	done
	assert_fails 253 'invalid or incomplete' ./zpipe -d <text
}

@test "zstd's own examples give the plain build's bytes, with its worker threads too" {
	isolate libzstd.a "$INTERFACES/libzstd.interface"
	example libzstd-dev common.h
	for name in simple_compression streaming_compression streaming_decompression; do
		example libzstd-dev $name.c
		build_both $name $name.c -l:libzstd.a
	done
	for name in simple_compression streaming_compression; do
		./$name.plain text
		mv text.zst expected.zst
		./$name text
		cmp text.zst expected.zst
	done
	as_other ./streaming_decompression text.zst | cmp - text
}

@test "a program on libsodium gives the plain build's results" {
	isolate libsodium.a "$INTERFACES/libsodium.interface"
	build_both sodium "$KINDS/sodium-user.c" -l:libsodium.a
	./sodium.plain <text >expected
	as_other ./sodium <text | diff expected -
}
