#!/usr/bin/env bats
# bats file_tags=sanitize
# libsecmodule, and its examples.
# shellcheck disable=SC2154

load helpers
load sums
load shared

assert_answers() {
	# shellcheck disable=SC2046
	sgcc "$SHARED/ask.c" --policy sums=own -lsums $(pkg-config --cflags --libs secmodule) -o ask
	assert_fails 126 'multiply denied' as_other ./ask
	assert_equal "$output" 'unknown -1 1
modules 1 0
calls 1 0 2
libsums@1: multiply denied by policy "own", line 4
instead 42
before 1
after 3'
	wait_until prints 'add 2 0, multiply 0 3' counts sums
}

use_api() {
	export PKG_CONFIG_PATH=$SMOD_PREFIX/lib/pkgconfig
}

@test "a program learns what it may call and handles denials, on each kind of module" {
	use_api
	make_library libsums.a "$PROGRAMS/sums.c"
	make_shared libsums.so "$PROGRAMS/sums.c"
	for import in 'protect libsums.a' 'protect libsums.so' 'protect_isolated_sums libsums.a'; do
		$import
		set_named_policy sums own 'on ^add$ permit;' 'on ^multiply$ deny;' 'on ^edition$ when calls < 3 permit;'
		repotool grant sums own "$ALICE"
		assert_answers
		stop_daemon
		rm -r "$STATE"
		start_daemon
	done
}

@test "the library exports only its versioned symbols" {
	assert_equal "$(nm -D --defined-only --format=just-symbols "$SMOD_PREFIX/lib/libsecmodule.so.1" | xargs)" \
		"SECMODULE_1 $(printf 'smod_%s@@SECMODULE_1\n' denial_handler_in_use has_module may_call on_denial | xargs)"
}

@test "the examples build with Make, CMake and Meson" {
	use_api
	protect libz.a 'on .* permit;' 'on ^crc32$ deny;'
	cp -r "$SMOD_PREFIX/share/secmodule/examples/." .
	env -u MAKEFLAGS make
	CC=sgcc cmake -B cmake && cmake --build cmake
	CC=sgcc meson setup meson && meson compile -C meson
	for program in ./checksum cmake/checksum meson/checksum; do
		assert_equal "$($program text)" 'adler32 046701c6'
	done
	set_policy libz 'on ^crc32$ when arg3 < 4 permit;'
	assert_matches "$(./checksum text)" '^carrying on after: libz@1: crc32 denied.*crc32 00000000$'
}
