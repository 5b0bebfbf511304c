#!/usr/bin/env bats
# bats file_tags=sanitize
# Interface files: what an import refuses, how they may be saved, and drafts.
# shellcheck disable=SC2154

load helpers
load sums

KINDS=$PROGRAMS/isolated

setup() {
	work_begin
	start_daemon
	make_library libkinds.a "$KINDS/kinds.c"
	cp "$KINDS/kinds.h" .
}

# usage: assert_refused MESSAGE LINE...
# The lines stand on line 4 and following.
assert_refused() {
	printf '%s\n' 'secmodule interface kinds' '{' '#include "kinds.h"' "${@:2}" '}' >bad
	assert_fails 1 "$1" repotool import libkinds.a --interface bad --mode isolated
}

@test "an interface that leaves a pointer undescribed is refused, at its place" {
	assert_refused 'bad:4:28: error: bytes is a pointer that is not described' \
		'long sum_bytes(const void *bytes, size_t length);'
	assert_contains "$stderr" $'size_t length);\n                               ^'
	assert_refused 'bytes needs a size' 'long sum_bytes([in] const void *bytes, size_t length);'
	assert_refused 'the result of name_of is a pointer that is not described' 'const char *name_of(int);'
	assert_refused 'is a struct piece, which holds pointers' \
		'size_t measure_all([in, count=n, string] const char *const *w, int n, [in] const struct piece *p);'
	assert_refused 'context is a pointer that is not described' \
		'int each_word([string] const char *text, visitor *visit, [opaque] void *context);'
	assert_refused 'no pointer crosses unchecked' 'void counter_free([user_check] counter *self);'
	assert_equal "$(repotool list --json)" '[]'
}

@test "so is one that disagrees with its header or its library" {
	assert_refused "bad:4:5: error: conflicting types for 'greet': it disagrees with" 'int greet(long fd);'
	assert_refused 'bad:4:48: error: this disagrees with the header, whose field 2 is "size"' \
		'struct piece { [string] const char *bytes; int size; };' \
		'size_t measure_all([in, string] const char *const *w, int n, [in] const struct piece *p);'
	assert_refused 'bad:5: the library offers no function absent' 'int greet(int);' 'int absent(int);'
	assert_fails 1 'is the interface of libkinds, not of libother' \
		repotool import libkinds.a --name libother --interface "$KINDS/kinds.interface"
	assert_fails 2 'needs --interface' repotool import libkinds.a --mode isolated
}

@test "so is a size that makes no sense, and a slip of the pen" {
	assert_refused '"lenght" is neither an argument nor a constant' \
		'long sum_bytes([in, size=lenght] const void *bytes, size_t length);'
	assert_refused 'depends on room, which is no integer' 'int copy_name([out, size=room] char *b, [in] size_t *room);'
	assert_refused 'is not known before the call' 'int copy_name([out, size=*room] char *b, [out] size_t *room);'
	assert_refused 'is const, so it' 'int sum_three([out] const int numbers[3]);'
	assert_refused 'an attribute' 'int greet([filedes] int fd);'
	assert_refused "bad:4:18: error: expected ';'" 'int greet(int fd)' 'long bump_local(void);'
	assert_refused 'curly' 'int greet(int “fd”);'
	assert_refused 'variable number' 'int printf([string] const char *format, ...);'
}

@test "a file that is saved in another way is the same interface" {
	cp "$KINDS/kinds.interface" plain
	repotool import libkinds.a --interface plain --mode isolated
	{ printf '\xef\xbb\xbf' && sed 's/$/\r/; s/^  /\t/' plain; } >windows
	iconv -t UTF-16 plain >wide
	{ printf '/* caf\xe9 */' && sed 's/secmodule interface libkinds/SecModule INTERFACE Kinds/; s/\[in,/[IN,\xc2\xa0/' plain; } |
		sed 's/\xc2\xa0/ /' | head -c -1 >typed
	for file in windows wide typed; do
		assert_contains "$(repotool import libkinds.a --interface $file --mode isolated)" 'already imported'
	done
}

@test "no header is needed, and shared mode takes the names" {
	cat >bare <<-'EOF'
		secmodule interface libkinds
		{
		  [token] counter *counter_new(long start);
		  long sum_bytes([in, size=many] const uint8_t *bytes, size_t many);
		}
	EOF
	repotool import libkinds.a --interface bare --mode isolated
	repotool import libkinds.a --interface bare
	assert_equal "$(report '[.[] | [.mode, .functions]]' list)" '[["isolated",2],["shared",31]]'
	set_policy kinds@2 'on sum_bytes when many < 3 permit;'
}

@test "a draft marks its guesses, says what it leaves out, and imports" {
	for name in z:zlib.h zstd:zstd.h sodium:sodium.h kinds:kinds.h; do
		repotool interface draft "${name#*:}" --library "lib${name%:*}.a" >"${name%:*}"
		repotool import "lib${name%:*}.a" --interface "${name%:*}" --mode isolated
	done
	assert_contains "$(<zstd)" $'// guess: src has srcSize bytes\n  size_t ZSTD_compress([in, out, size=dstCapacity] void *dst,'
	assert_contains "$(<zstd)" 'ZSTD_freeCCtx([token, release] ZSTD_CCtx *cctx);'
	assert_contains "$(<z)" '// left out: deflate: strm is a struct z_stream_s, whose pointers need describing'
	assert_contains "$(<z)" '// left out: gzprintf: it takes a variable number of arguments'
	assert_fails 1 'declare none of the library' repotool interface draft stdio.h --library libz.a
}
