#!/usr/bin/env bats
# bats file_tags=sanitize
# sgcc: which libraries become modules, and what it leaves behind.

load helpers

setup() {
	work_begin
	start_daemon
	protect libz.a
	gcc -O2 -c "$PROGRAMS/checksum.c"
}

# usage: assert_links_zlib SGCC-ARGUMENT...
assert_links_zlib() {
	run -0 sgcc checksum.o "$@" -o program
	assert_equal "$output" ''
	assert_equal "$(note_field program modules)" libz@1=default
	refute_contains "$(readelf -d program)" libz
	assert_equal "$(as_other ./program)" cbf43926
}

@test "until it links a module, sgcc is gcc and needs no daemon" {
	stop_daemon
	for options in --version -dumpmachine -print-file-name=libz.a '-E -lz' '-S -o - -lz' -M; do
		read -ra words <<<"$options"
		assert_equal "$(sgcc "${words[@]}" "$PROGRAMS/checksum.c")" \
			"$(gcc "${words[@]}" "$PROGRAMS/checksum.c")"
	done
	sgcc --policy z=other --module libz@9 -O2 -c "$PROGRAMS/checksum.c" -o same.o
	cmp checksum.o same.o
	echo 'int main(void) { return 0; }' >empty.c
	build_both empty empty.c -lm -lpthread
	cmp empty empty.plain
	assert_fails 1 'no input files' sgcc
}

@test "a library that the registry lacks is linked as ever" {
	gcc checksum.o -lsqlite3 -Wl,--unresolved-symbols=ignore-all -o expected
	sgcc checksum.o -lsqlite3 -Wl,--unresolved-symbols=ignore-all -o actual
	cmp expected actual
}

@test "sgcc and sg++ have --help and --version" {
	for command in sgcc sg++; do
		assert_contains "$("$command" --help)" "usage: $command [--policy NAME=POLICY]"
		assert_contains "$("$command" --version 2>&1)" "$command (SecModule) "
	done
}

@test "every way to name a library gives the module" {
	echo "'-l' \"z\"" >inner
	echo '-O2 @inner' >outer
	assert_links_zlib -lz
	assert_links_zlib -l z -lz
	assert_links_zlib -lZ
	assert_links_zlib -l:libz.a
	assert_links_zlib -l :libz.so.1
	assert_links_zlib -Wl,-Bstatic,-l,z,-Bdynamic
	assert_links_zlib -Xlinker --library=z
	assert_links_zlib @outer
	assert_links_zlib -Wl,@inner
	assert_links_zlib "$(system_library libz.a)"
	assert_links_zlib "$(system_library libz.so)"
	assert_links_zlib -L"$(dirname "$(system_library libz.a)")" -lz -x c
}

@test "a path is the module where it was imported from, and elsewhere plain with a warning" {
	mkdir own
	cp "$(system_library libz.a)" own
	run -0 sgcc checksum.o own/libz.a -o program
	assert_contains "$output" 'warning: own/libz.a is linked as the plain library'
	refute has_note program

	echo 'int more;' | gcc -c -x c - -o more.o
	ar q own/libz.a more.o
	protect own/libz.a
	sgcc checksum.o ./own/libz.a -o program
	assert_equal "$(note_field program modules)" libz@2=default
}

has_note() {
	readelf -SW "$1" | grep -qF .note.smod
}

@test "programs of every kind run" {
	assert_links_zlib -lz -no-pie
	assert_links_zlib -lz -static
	assert_links_zlib -lz -static-pie
	assert_links_zlib -lz -Wl,--gc-sections,-z,lazy,-z,noseparate-code
	assert_links_zlib -Wl,--whole-archive -lz -Wl,--no-whole-archive
	gcc -O2 -flto -fno-plt -c "$PROGRAMS/checksum.c"
	assert_links_zlib -lz -flto
}

@test "lld links modules too, and gold is refused" {
	assert_links_zlib -lz -fuse-ld=lld -Wl,--gc-sections,--icf=all
	assert_links_zlib -lz -fuse-ld=lld -no-pie
	assert_fails 1 'use -fuse-ld=bfd' sgcc checksum.o -lz -fuse-ld=gold
}

@test "stripping works at the link and after it" {
	for option in -s -Wl,-s -Wl,--strip-all; do
		assert_links_zlib -lz "$option"
		refute_contains "$(readelf -SW program)" .symtab
	done
	assert_links_zlib -lz -Wl,-x
	refute_contains "$(nm program)" frame_dummy
	assert_links_zlib -lz
	strip program
	assert_equal "$(as_other ./program)" cbf43926
}

@test "a link leaves no marker, relocation or temporary file, and is reproducible" {
	mkdir temporary
	TMPDIR=$PWD/temporary sgcc checksum.o -lz
	assert_equal "$(ls -A temporary)" ''
	refute_contains "$(nm a.out)" ' smod.'
	refute_contains "$(readelf -SW a.out)" .rela.text
	sgcc checksum.o -lz -o again
	cmp a.out again
	sgcc checksum.o -lz -Wl,--emit-relocs
	assert_contains "$(readelf -SW a.out)" .rela.text
	sgcc checksum.o -lz -o /dev/null
	[[ -c /dev/null ]]
}

@test "--policy and --module choose what the program records" {
	write_policy libz 'on .* permit;' | repotool policy add - --name debugging
	printf 'crc32\n' | repotool import "$(system_library libz.a)" --premanifest -
	set_policy libz 'on .* permit;'
	sgcc checksum.o -lz
	assert_equal "$(note_field a.out modules)" libz@2=default
	sgcc --module=libz@1 checksum.o -lz --policy Z=debugging
	assert_equal "$(note_field a.out modules)" libz@1=debugging
	repotool revoke libz@2
	assert_links_zlib -lz
}

@test "a plain library never silently takes a module's place" {
	assert_fails 1 strict sgcc --policy z=strict checksum.o -lz
	assert_fails 1 libz@7 sgcc --module libz@7 checksum.o -lz
	assert_fails 1 'no module zlib' sgcc --policy zlib=default checksum.o -lz
	assert_fails 1 'as in --policy z=debugging' sgcc --policy z checksum.o -lz
	assert_fails 1 'only into programs' sgcc -shared checksum.o -lz
	repotool policy remove libz default
	assert_fails 1 policy sgcc checksum.o -lz
	repotool revoke libz
	assert_fails 1 revoked sgcc checksum.o -lz
	stop_daemon
	assert_fails 1 "$SMOD_SOCKET" sgcc checksum.o -lz
	[[ ! -e a.out ]]
}

@test "a failed link removes the old program, and never a source" {
	sgcc checksum.o -lz
	assert_fails 1 'undefined reference' sgcc -lz
	[[ ! -e a.out ]]
	assert_fails 1 'cannot write missing/program' sgcc checksum.o -lz -o missing/program
	cp "$PROGRAMS/checksum.c" .
	assert_fails 1 'same as output' sgcc checksum.c -lz -o checksum.c
	cmp checksum.c "$PROGRAMS/checksum.c"
}

@test "a withheld function fails the link, but the module itself may call it" {
	printf 'crc32\n' | repotool import "$(system_library libz.a)" --premanifest -
	set_policy libz 'on .* permit;'
	sgcc checksum.o -lz
	assert_equal "$(as_other ./a.out)" cbf43926
	assert_fails 1 'uses crc32_z, which libz@2 withholds' \
		sgcc -x c - -lz <<<"long crc32_z(); int main(void) { return crc32_z(0, 0, 0L); }"
	[[ ! -e a.out ]]
}

@test "a module of which nothing is linked needs no session" {
	echo 'int main(void) { return 0; }' | sgcc -x c - -lz
	assert_equal "$(note_field a.out modules)" ''
	stop_daemon
	as_other ./a.out
}

@test "the note lists the functions whose address the program takes, and not those it calls" {
	cat >taken.c <<-'EOF'
		#include <zlib.h>
		void zcfree(void *, void *); /* hidden, and deflate.o takes its address too */
		void *volatile in_data = adler32, *volatile in_code;
		int jump(z_stream *stream) { return deflateEnd(stream); }
		int main(int count, char **words)
		{
			in_code = count ? (void *)inflate : (void *)zcfree;
			return (int)crc32(0, 0, 0) + (in_data == words);
		}
	EOF
	for options in '' -fno-plt '-fno-pie -no-pie' '-fPIC -Wl,--no-relax' -flto \
		'-fno-plt -fuse-ld=lld'; do
		read -ra words <<<"$options"
		sgcc -O2 "${words[@]}" taken.c -lz
		assert_equal "$options: $(note_field a.out taken)" "$options: adler32 inflate zcfree"
	done
	sgcc checksum.o -lz -Wl,--export-dynamic-symbol=crc32_z
	assert_equal "$(note_field a.out taken)" crc32_z
}

@test "a user without privilege can link" {
	chmod 777 .
	as_other sgcc checksum.o -lz
	assert_equal "$(as_other ./a.out)" cbf43926
}
