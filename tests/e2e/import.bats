#!/usr/bin/env bats
# bats file_tags=sanitize
# repotool import: what it takes, what it makes of it, and what it refuses.

# bats sets stderr.
# shellcheck disable=SC2154
load helpers

setup() {
	work_begin
	start_daemon
	LIBZ=$(system_library libz.a)
}

# usage: library_of libNAME.a 'C SOURCE' [GCC-ARGUMENT...]
library_of() {
	make_library "$1" -x c - "${@:3}" <<<"$2"
}

# usage: functions_of MODULE [KIND]
functions_of() {
	repotool functions "$1" --all --json |
		jq -r --arg kind "${2:-global}" '[.[] | select(.kind == $kind).name] | join(" ")'
}

digest_of() {
	repotool show "$1" --json | jq -er .digest
}

# usage: assert_refused PART FILE [OPTION...]
assert_refused() {
	assert_fails 1 "$1" repotool import "${@:2}"
	assert_equal "$(repotool list --json)" '[]'
}

@test "a bare name means the file in this folder, or else the system's library" {
	repotool import libz.a
	assert_contains "$(repotool import "$LIBZ")" 'already imported'
	library_of libz.a 'int own(void) { return 1; }'
	repotool import libz.a
	assert_equal "$(functions_of libz@2)" own
}

@test "import finds the functions of zlib by itself" {
	run -0 --separate-stderr repotool import "$LIBZ"
	assert_contains "$output" libz@1
	assert_contains "$stderr" 'repotool policy add'
	assert_equal "$(functions_of libz | tr ' ' '\n')" \
		"$(nm "$LIBZ" | awk '$2 == "T" { print $3 }' | LC_ALL=C sort)"
}

@test "the same bytes again change nothing, and other bytes are the next version" {
	library_of libone.a 'int one(void) { return 1; }'
	repotool import libone.a
	run -0 repotool import libone.a
	assert_contains "$output" 'libone@1 is already imported and unchanged'
	library_of libone.a 'int one(void) { return 2; }'
	assert_equal "$(repotool import libone.a --json | jq -c '[.version, .unchanged]')" '[2,false]'
	assert_equal "$(repotool import "$LIBZ" --name one --version 7 --json | jq .version)" 7
}

@test "the digest depends on the members alone, not on the name or the kind of archive" {
	mkdir members
	(cd members && ar x "$LIBZ")
	mapfile -t members < <(ar t "$LIBZ" | sed 's|^|members/|')
	ar rcU dated.a "${members[@]}"
	ar rcT thin.a "${members[@]}"
	ar rcT nested.a dated.a
	llvm-ar --format=bsd rc bsd.a "${members[@]}"
	ln -s "$LIBZ" link.a
	printf '/* a script */\r\nOUTPUT_FORMAT(elf64-x86-64)\r\nGROUP ( AS_NEEDED ( -lz ) )' >script.a

	repotool import - --name piped < <(cat "$LIBZ")
	for name in dated thin nested bsd link script; do
		(cd / && repotool import "$WORK/$name.a")
		assert_equal "$(digest_of "$name")" "$(digest_of piped)"
	done
}

@test "Debian's odd archives import under the names that were typed" {
	for name in libc libm libutil libpng; do
		repotool import "$(system_library "$name.a")"
	done
	assert_equal "$(functions_of libutil)" ''
	assert_contains " $(functions_of libm) " ' sin '
	assert_contains " $(functions_of libpng) " ' png_read_info '

	repotool functions libc --json >libc.json
	for pair in fopen64=fopen _IO_new_fopen=fopen __printf_chk=printf __isoc99_sscanf=sscanf \
		__open_2=open index=strchr __assert_fail=assert; do
		assert_equal "$(jq -r --arg alias "${pair%=*}" \
			'.[] | select(.aliases | index($alias)).name' libc.json)" "${pair#*=}"
	done
}

@test "a function named X64 gains the name X only if it is a copy of X" {
	library_of libtwins.a 'long one(long), other(long);
		static __attribute__((noinline)) long inner(long x) { return one(x) * 3; }
		long seek(long x) { return inner(x) + one(x); }
		long seek64(long x) { return inner(x) + one(x); }
		long hash(long x) { return one(x); }
		long hash64(long x) { return other(x); }
		long add(long x) { return x + 1; }
		long add64(long x) { return x + 2; }' -fno-ipa-icf
	repotool import libtwins.a
	assert_equal "$(repotool functions libtwins --json |
		jq -r '.[] | select(.aliases != []) | "\(.name)=\(.aliases[])"')" seek64=seek
}

@test "the stub archive has the symbols, and none of the code, debug data or bytecode" {
	library_of libsecret.a 'long secret(long x) { return x * 0x5445524345532121; }' \
		-g3 -flto -ffat-lto-objects
	grep -q '!!SECRET' libsecret.a
	repotool import libsecret.a
	repotool export libsecret
	refute grep -q '!!SECRET' smod-libsecretv1.a
	refute_contains "$(readelf -SW smod-libsecretv1.a)" debug
	refute_contains "$(readelf -SW smod-libsecretv1.a)" lto
	assert_contains "$(nm -s smod-libsecretv1.a)" 'secret in libsecret.o'
	assert_equal "$(objdump -d smod-libsecretv1.a | awk -F '\t' 'NF > 2 { print $3 }' | sort -u)" int3
}

@test "the header gives each function's number and name" {
	repotool import "$LIBZ"
	repotool export libz
	cat >names.c <<-'EOF'
		#include <stdio.h>
		#include "smod-libzv1.h"
		int main(void) { return puts(smod_libz_function_names[SMOD_FN_libz_crc32]) < 0; }
	EOF
	gcc -std=c89 -Wall -Werror names.c -o names
	assert_equal "$(./names)" crc32
}

@test "a member that is no object is left out with a warning" {
	library_of libmixed.a 'int one(void) { return 1; }'
	echo hello >README
	ar q libmixed.a README
	run -0 --separate-stderr repotool import libmixed.a
	assert_contains "$stderr" 'README is not an object file'
	assert_equal "$(functions_of libmixed)" one
}

@test "a premanifest may be objdump's lines, nm's lines or bare names, however it was saved" {
	local wanted=' (crc32|adler32)( |$)'

	printf '# checksums\n\ncrc32\n  adler32  ' >bare
	printf 'crc32\r\nadler32\r\n' | iconv -t UTF-16 >windows
	objdump -t "$LIBZ" | grep -E "$wanted|\*UND\*| l  |:" >from-objdump
	nm "$LIBZ" | grep -E "$wanted| [Ut] |:" >from-nm
	nm -AS "$LIBZ" | grep -E "$wanted" >nm-long
	nm -P "$LIBZ" | grep -E '^(crc32|adler32) ' >nm-posix
	for form in bare windows from-objdump from-nm nm-long nm-posix; do
		repotool import "$LIBZ" --name "$form" --premanifest "$form"
		assert_equal "$(functions_of "$form")" 'adler32 crc32'
	done
	assert_contains "$(functions_of bare withheld)" deflate
}

@test "the premanifest that objdump makes of a whole library withholds nothing" {
	objdump -t "$LIBZ" | grep ' F ' | repotool import "$LIBZ" --premanifest -
	assert_equal "$(functions_of libz withheld)" ''
}

@test "a premanifest with a misspelt name, or with none, is refused" {
	printf 'crc32\ndeflat\n' >list
	assert_refused 'list:2: the library has no function "deflat"' "$LIBZ" --premanifest list
	printf 'crc32\n0000000000000000 g     F .text\n' >list
	assert_refused list:2: "$LIBZ" --premanifest list
	echo '# nothing' >list
	assert_refused 'lists no global function' "$LIBZ" --premanifest list
	assert_refused missing "$LIBZ" --premanifest missing
}

@test "what is no library is refused with its cause" {
	: >empty.a
	assert_refused 'the file is empty' empty.a
	echo 'int one;' >text.a
	assert_refused 'not a library' text.a
	gzip <"$LIBZ" >packed.a
	assert_refused 'not a library' packed.a
	ar rc documents.a text.a
	assert_refused 'no member, such as text.a, is an ELF object' documents.a
	library_of libone.a 'int one;'
	assert_refused 'single object file' libone.o
	assert_refused 'is a folder' .
	assert_refused 'No such file' missing.a
}

@test "a truncated archive is refused, wherever it was cut" {
	local second_member

	second_member=$(grep -abo "$(ar t "$LIBZ" | sed -n 2p)/" "$LIBZ" | head -n 1)
	for size in 20 100 "${second_member%%:*}" 50000 $(($(stat -Lc %s "$LIBZ") - 2)); do
		head -c "$size" "$LIBZ" >libcut.a
		assert_refused truncated libcut.a
	done
	library_of libone.a 'int one(void) { return 1; }'
	truncate -s -100 libone.o
	ar rcS libcut-member.a libone.o
	assert_refused 'member libone.o: the object is damaged' libcut-member.a
}

@test "code for another machine, or only bytecode, is refused with the mend" {
	local source='int one(void) { return 1; }'

	library_of lib32.a "$source" -m32
	assert_refused 'member lib32.o: it is 32-bit' lib32.a
	clang --target=aarch64-linux-gnu -c -x c - -o arm.o <<<"$source"
	ar rcS libarm.a arm.o
	assert_refused 'another architecture' libarm.a
	library_of libslim.a "$source" -flto
	assert_refused '-ffat-lto-objects' libslim.a
	clang -flto -c -x c - -o bitcode.o <<<"$source"
	ar rcS libbitcode.a bitcode.o
	assert_refused 'without -flto' libbitcode.a
}

@test "code that cannot be hidden is refused with the mend" {
	library_of libbounds.a 'extern char __start_hooks[];
		__attribute__((section("hooks"))) char *first(void) { return __start_hooks; }'
	assert_refused __start_hooks libbounds.a
	make_library libwritable.a -x assembler - <<<'.section patched, "awx"; ret'
	assert_refused 'both code and writable' libwritable.a
	library_of libinner.a 'int one(void) { return 1; }'
	as -o jump.o <<<'jmp one + 1'
	ar q libinner.a jump.o
	assert_refused 'inside the function one' libinner.a
}

@test "a script or thin archive that leads nowhere is refused" {
	echo 'INPUT(libloop.a)' >libloop.a
	assert_refused 'look for a loop' libloop.a
	echo 'GROUP(libmissing.a)' >libscript.a
	assert_refused 'libmissing.a: cannot open it' libscript.a
	echo "INPUT($LIBZ) PROVIDE(one = two);" >libscript.a
	assert_refused 'does more than name archives' libscript.a
	library_of libone.a 'int one;'
	ar rcT libthin.a libone.o
	rm libone.o
	assert_refused 'libone.o: cannot open it' libthin.a
}

@test "wrong usage of import exits with 2" {
	assert_fails 2 --name repotool import - </dev/null
	assert_fails 2 name repotool import "$LIBZ" --name ../z
	assert_fails 2 version repotool import "$LIBZ" --version 0
}
