#!/usr/bin/env bats
# Whole programs from Debian's source packages run, unchanged, on the protected libc.

load helpers

setup_file() {
	work_begin
	start_daemon
	for name in libc libm libutil; do
		protect "$name.a"
		write_policy "$name" 'on .* permit;' | repotool policy add - --name debugging
		((EUID != 0)) || repotool grant "$name" debugging "$ALICE"
	done
}

teardown_file() {
	work_end
}

setup() {
	mkdir -m 777 "$WORK/$BATS_TEST_NUMBER" && cd "$WORK/$BATS_TEST_NUMBER" || return
	unset MAKEFLAGS CFLAGS LDFLAGS
}

teardown() {
	:
}

# usage: enter_source PACKAGE
enter_source() {
	"$TESTS/../scripts/package-source" "$1" || skip "cannot download Debian's source of $1"
	chmod -R a+rwX "$1"
	cd "$1" || return
}

# usage: make_both PROGRAM MAKE-ARGUMENT...
# Builds PROGRAM on the protected libc, and links PROGRAM.plain from the same objects.
make_both() {
	make -s "${@:2}" CC='sgcc --module libc'
	assert_contains "$(note_field "$1" modules)" libc@1=default
	mv "$1" "$1.protected"
	make -s "${@:2}" CC=gcc
	mv "$1" "$1.plain"
	mv "$1.protected" "$1"
}

@test "bzip2 builds with the report's command line, and passes its own test" {
	enter_source bzip2
	as_other make CC="sgcc --policy C=debugging --policy util=debugging -Dmain=smod_client_main"
	assert_equal "$(note_field bzip2 modules)" libc@1=debugging

	gcc bzip2.o libbz2.a -o bzip2.plain
	as_other ./bzip2 -k sample2.ref
	./bzip2.plain <sample2.ref | cmp - sample2.ref.bz2
	head -c 1000 sample2.bz2 >short.bz2
	assert_fails 2 'file ends unexpectedly' as_other ./bzip2 -t short.bz2
}

@test "GNU ed passes its own test suite" {
	enter_source ed
	./configure CFLAGS=-O1
	make_both ed all
	run -0 as_other make -o ed check
	assert_contains "$output" 'tests completed successfully'

	printf '%s\n' 'r COPYING' 'g/[Ff]ree/s//(&)/g' 'w !sort' ',n' Q >commands
	as_other ./ed.plain <commands >expected
	assert_contains "$(<expected)" '(Free) Software'
	as_other ./ed <commands | cmp - expected
}

@test "the Lua interpreter computes, fails and starts children as its plain build does" {
	enter_source lua5.4
	cd src
	make_both lua lua CFLAGS=-DLUA_USE_POSIX
	assert_contains "$(note_field lua modules)" libm@1
	cp "$PROGRAMS/libraries/script.lua" .
	assert_same_as_plain lua -e 'function through(f, ...) return f(...) end' \
		-e 'complain, give_way = error, coroutine.yield' script.lua
	assert_contains "$(<lua.actual)" 'from a child'
}

@test "dash runs pipelines, jobs, traps and here-documents" {
	enter_source dash
	./configure -q CFLAGS=-O0
	make_both src/dash all
	cat >jobs.sh <<-'END'
		trap 'echo "leaving with $?"' EXIT
		trap 'echo "caught USR1"' USR1
		kill -USR1 $$
		for word in one two three; do echo $word; done | sort | while read -r line; do
			echo "<$line> $(echo "$line" | tr a-z A-Z) $((${#line} * 7))"
		done
		sleep 1000 &
		kill $!
		wait $!
		echo "the job ended with $?"
		(exit 3) || echo "the subshell ended with $?"
		(eval 'if then') 2>/dev/null || command eval ': ${unset?}' 2>/dev/null || echo recovered
		cat <<TEXT
		$(cd /usr && echo s*) ~root
		TEXT
		countdown() { [ $1 -eq 0 ] || echo $1 $(countdown $(($1 - 1))); }
		countdown 12
		exec 9</dev/null 9<&-
		printf '%5.2f %s\n' 3.14159 ~root
	END
	assert_same_as_plain src/dash jobs.sh
	assert_contains "$(<src/dash.actual)" 'leaving with 0'
}
