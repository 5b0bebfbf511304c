#!/usr/bin/env bats
# With libc as a module, a rule means the call that the programmer wrote.

load helpers

FORTIFIED=(-O2 -D_FORTIFY_SOURCE=2 -D_FILE_OFFSET_BITS=64 -fstack-protector-all)

setup_file() {
	work_begin
	start_daemon
	for name in libc libm libutil; do
		protect "$name.a"
	done
}

teardown_file() {
	work_end
}

setup() {
	cd "$WORK" && set_policy libc 'on .* permit;'
}

teardown() {
	:
}

permit_little() {
	set_policy libc 'on .* deny;' 'on ^([^_].*)?(printf|scanf) permit;' \
		'on ^([^_].*)alloc permit;' 'on ^(free|getpid)$ permit;'
}

# usage: build 'STATEMENTS' [SGCC-ARGUMENT...]
build() {
	{
		printf '#include <%s.h>\n' fcntl math pthread setjmp stdio stdlib string unistd
		echo "char text[64]; int main(int count, char **words) { $1; return 0; }"
	} | sgcc --module libc -w -x c - "${@:2}"
}

# usage: assert_denied FUNCTION 'STATEMENTS' [SGCC-ARGUMENT...]
assert_denied() {
	set_policy libc 'on .* permit;' "on ^$1\$ deny;"
	build "${@:2}"
	assert_fails 126 "libc@1: $1 denied" as_other ./a.out
}

@test "libc and its parts are modules only on request" {
	echo 'double cbrt(double); int main(int count) { return cbrt(count) != 1; }' >root.c
	sgcc root.c -lm
	assert_contains "$(readelf -d a.out)" libm.so
	run -0 sgcc --policy m=default root.c -lm
	assert_contains "$output" 'only together with libc'
	for request in -lc --module=libc --policy=C=default; do
		sgcc root.c -lm -lutil "$request"
		assert_equal "$(note_field a.out modules)" 'libc@1=default libm@1=default'
		as_other ./a.out
	done
}

@test "a makefile needs only another CC, with or without the renamed main" {
	for name in libc libutil; do
		write_policy "$name" 'on .* permit;' | repotool policy add - --name debugging
		((EUID != 0)) || repotool grant "$name" debugging "$ALICE"
	done
	cp "$PROGRAMS/as-written.c" .
	gcc as-written.c -o as-written.plain
	for rename in -Dmain=smod_client_main ''; do
		make -B CC="sgcc --policy C=debugging --policy util=debugging $rename" LDLIBS=-lutil \
			as-written.o as-written
		assert_equal "$(note_field as-written modules)" libc@1=debugging
		assert_same_as_plain as-written
	done
}

@test "a policy that permits only what the source calls lets the program run" {
	permit_little
	gcc "$PROGRAMS/as-written.c" -o as-written.plain
	for options in -O0 "${FORTIFIED[*]}" -Os '-O3 -flto' '-O2 -fuse-ld=lld'; do
		read -ra words <<<"$options"
		sgcc --policy libc=default "${words[@]}" -c "$PROGRAMS/as-written.c"
		sgcc --policy libc=default "${words[@]}" as-written.o -o as-written
		assert_same_as_plain as-written
		assert_fails 126 'libc@1: fopen denied' as_other ./as-written /dev/null
	done
}

@test "a rule holds for a call that the headers or the compiler would rename" {
	assert_denied printf 'printf("constant\n")' -O2
	assert_denied printf 'printf("%d", count)' "${FORTIFIED[@]}"
	assert_denied sprintf 'sprintf(text, "%s", words[0] + strlen(words[0]))' "${FORTIFIED[@]}"
	assert_denied strcpy 'strcpy(text, "constant")' "${FORTIFIED[@]}"
	assert_denied memcpy 'memcpy(text, words, 8)' -O2
	assert_denied memcpy 'memcpy(text, words, 8)' "${FORTIFIED[@]}"
	assert_denied sscanf 'sscanf("1", "%d", &count)'
	assert_denied atoi 'return atoi(words[0])' -O2
	assert_denied open 'open("/dev/null", count - 1)' "${FORTIFIED[@]}"
	assert_denied longjmp 'jmp_buf back; if (!setjmp(back)) longjmp(back, 1)' "${FORTIFIED[@]}"
}

@test "the preprocessor adds no text, and C++ is fortified under the source's names too" {
	assert_equal "$(echo some words | sgcc --module libc -E -P -x c - | xargs)" 'some words'
	set_policy libc 'on .* permit;' 'on ^strcpy$ deny;'
	echo '#include <cstring>
		char text[64]; int main() { std::strcpy(text, "constant"); }' >copy.cc
	sg++ --module libc -Wall -Wextra -pedantic -Werror "${FORTIFIED[@]}" copy.cc
	assert_fails 126 'libc@1: strcpy denied' as_other ./a.out
}

@test "a denied function cannot be reached by an alias, or as a callback" {
	assert_denied fopen '_IO_fopen("/dev/null", "r")'
	set_policy libc 'on .* permit;' 'on ^strlen$ deny;'
	build '__strlen_sse2(words[0])'
	assert_fails 126 'libc@1: __strlen_sse2 denied' as_other ./a.out
	assert_denied system 'bsearch("true", text, 1, 1, (void *)system)' -O2
	assert_denied strcmp 'qsort(text, 2, 1, (void *)strcmp)' -O2
	assert_denied abort 'atexit(abort)'
	assert_denied puts 'pthread_t thread; pthread_create(&thread, 0, (void *)puts, "");
		pthread_join(thread, 0)'
}

@test "libc's calls to itself are not judged" {
	set_policy libc 'on .* deny;' 'on ^(strdup|puts)$ permit;'
	build 'puts(strdup("copied"))'
	assert_equal "$(as_other ./a.out)" copied
}

@test "unwinding needs no rule" {
	set_policy libc 'on .* deny;' 'on ^(pthread_(create|join|exit)|sigsetjmp|puts)$ permit;'
	cat >leave.c <<-'EOF'
		#include <pthread.h>
		#include <stdio.h>
		static void say(void *text) { puts(text); }
		static void *leave(void *text) { pthread_cleanup_push(say, text); pthread_exit(0); pthread_cleanup_pop(0); }
		int main(void) { pthread_t thread; pthread_create(&thread, 0, leave, "left"); return pthread_join(thread, 0); }
	EOF
	for options in -fexceptions -fno-exceptions; do
		sgcc -O2 "$options" leave.c -lc
		assert_equal "$(as_other ./a.out)" left
	done
}

@test "a C++ program runs on it" {
	g++ -O2 "$PROGRAMS"/shapes{,-main}.cc -o shapes.plain
	sg++ -O2 --module libc "$PROGRAMS"/shapes{,-main}.cc -o shapes
	assert_same_as_plain shapes
}

# One program holds the address of every function, and calls each under a policy that makes every
# call fail with 4242. So none runs, and one that is not gated shows. It sets that policy itself,
# since libc could not start under it: its own calls through those addresses are judged too.
@test "every function that libc.a exports links and is gated" {
	repotool functions libc --json | jq -r '.[] | select(.judged == false) | .name, .aliases[]' |
		sort >unjudged
	assert_equal "$(grep -v '^_' unjudged)" ''
	# The program gets these from its start-up file.
	nm -j --defined-only "$(system_library crt1.o)" | sort -o unjudged - unjudged
	readelf -sW "$(system_library libc.a)" |
		awk '$4 ~ /^I?FUNC$/ && $5 != "LOCAL" && $7 != "UND" { print $8 }' | sort -u |
		comm -23 - unjudged >exported
	(($(wc -l <exported) > 3000))
	{
		printf '.data\n.globl every_function\nevery_function:\n'
		sed 's/^/.quad /' exported
		printf '.quad 0\n.section .note.GNU-stack\n'
	} >table.s
	cat >every.c <<-'EOF'
		extern long (*every_function[])(void);
		int system(const char *);
		int main(void)
		{
			int i = 0;
			system("repotool policy add closed.policy");
			while (every_function[i] && every_function[i]() == 4242)
				i++;
			__asm__ volatile("syscall" : : "a"(231), "D"(every_function[i] ? 1 : 42)); /* exit */
		}
	EOF
	sgcc every.c table.s -lc -o every 2>warnings
	write_policy libc 'on .* deny errno EPERM return 4242;' \
		'on ^getpid$ when calls > 9 permit;' >closed.policy # so that the session goes on
	run -42 ./every
}

@test "a premanifest need not list what only the toolchain calls" {
	echo puts | repotool import "$(system_library libc.a)" --premanifest -
	set_policy libc 'on .* permit;'
	build 'puts("listed")'
	run as_other ./a.out
	repotool revoke libc@2
	assert_equal "$output" listed
}
