#!/usr/bin/env bats
# Programs on Debian's libraries do what their plain builds do, run by another user.

load helpers

SOURCES=$PROGRAMS/libraries

setup_file() {
	work_begin
	start_daemon
	for name in libc libm libz libsqlite3 liblua5.4 libjpeg libyaml-cpp libpng; do
		protect "$name.a"
	done
}

teardown_file() {
	work_end
}

setup() {
	mkdir -m 777 "$WORK/$BATS_TEST_NUMBER" && cd "$WORK/$BATS_TEST_NUMBER" || return
}

teardown() {
	:
}

# usage: assert_same_on_both_libcs 'SOURCE -lLIBRARY...' [ARGUMENT...]
# Leaves ./program, on the system's libc, and its output in program.actual.
assert_same_on_both_libcs() {
	local words driver=sgcc compiler=gcc

	read -ra words <<<"$1"
	[[ ${words[0]} != *.cc ]] || driver=sg++ compiler=g++
	"$compiler" -O2 -c "${words[0]}" -o program.o
	"$compiler" program.o -Wl,-Bstatic "${words[@]:1}" -Wl,-Bdynamic -lm -o program.plain
	for libc in -lc ''; do
		"$driver" program.o "${words[@]:1}" $libc -o program 2>warnings
		assert_contains "$(note_field program modules)" "lib${words[1]#-l}@1"
		assert_same_as_plain program "${@:2}"
	done
}

# usage: under_rule MODULE RULE COMMAND...
under_rule() {
	local result=0

	set_policy "$1" 'on .* permit;' "$2"
	"${@:3}" || result=$?
	set_policy "$1" 'on .* permit;'
	return "$result"
}

@test "zlib's minigzip writes the same bytes, and its files are the user's" {
	fetch_minigzip
	build_both minigzip minigzip.c -lz
	cp "$(system_library libsqlite3.a)" original
	as_other ./minigzip.plain <original >expected.gz
	as_other ./minigzip <original | cmp - expected.gz

	as_other cp original file
	as_other ./minigzip file
	assert_equal "$(stat -c %u file.gz)" "$(as_other id -u)"
	as_other ./minigzip -d file.gz
	cmp file original
}

@test "zlib can't open a file that its user can't" {
	require_root
	fetch_minigzip
	sgcc minigzip.c -lz -o minigzip
	echo secret | gzip >private.gz
	chmod 600 private.gz
	assert_fails 0 "can't gzopen private.gz" as_other ./minigzip -c -d private.gz
	assert_equal "$(./minigzip -c -d private.gz)" secret
}

@test "zlib's own test program passes" {
	"$TESTS/../scripts/package-file" zlib1g-dev /usr/share/doc/zlib1g-dev/examples/example.c \
		>example.c
	assert_same_on_both_libcs 'example.c -lz'
	assert_contains "$(<program.actual)" 'inflate with dictionary: hello, hello!'
}

@test "SQLite works from several threads, on a file and in memory" {
	ln -s "$SOURCES/database.c" .
	assert_same_on_both_libcs 'database.c -lsqlite3' file.db
	assert_equal "$(grep -c 'count(\*)=200 ' program.actual)" 8
	assert_equal "$(sqlite3 file.db 'SELECT count(*) FROM t')" 800
}

@test "Lua's errors, yields and panics jump across the program's frames" {
	cp "$SOURCES"/script.{c,lua} .
	assert_same_on_both_libcs 'script.c -llua5.4' script.lua
	assert_contains "$(<program.actual)" $'2000\tcaught'
	assert_contains "$(<program.actual)" 'panic: nothing catches this'
}

@test "libjpeg's errors jump out of the library, which works on afterwards" {
	ln -s "$SOURCES/photo.c" .
	assert_same_on_both_libcs 'photo.c -ljpeg'
	assert_equal "$(cut -d ' ' -f 1 program.actual | tail -n 4 | xargs)" \
		'error: error: error: pixels'
}

# Debian builds its libzstd.a without threads.
@test "zstd compresses on its own threads, which call the program back" {
	"$TESTS/../scripts/package-source" libzstd || skip "cannot download Debian's source of zstd"
	gcc -c -DZSTD_MULTITHREAD -DZSTD_NO_INLINE libzstd/lib/{common,compress,decompress}/*.[cS]
	ar rcs libzstd.a ./*.o
	protect ./libzstd.a
	ln -s "$SOURCES/workers.c" .
	assert_same_on_both_libcs 'workers.c -lzstd -L.'
	assert_contains "$(<program.actual)" 'by workers'
}

@test "yaml-cpp takes virtual calls, templates and exceptions both ways, and rules on C++ names" {
	ln -s "$SOURCES/documents.cc" .
	assert_same_on_both_libcs 'documents.cc -lyaml-cpp'
	assert_contains "$(<program.actual)" 'caught: the program refuses hard'
	assert_contains "$(<program.actual)" 'caught: bad file'

	under_rule libyaml-cpp 'on ^YAML::LoadFile$ deny;' \
		assert_fails 126 'libyaml-cpp@1: YAML::LoadFile(std::' as_other ./program
	under_rule libyaml-cpp 'on ^YAML::EmitFromEvents::OnScalar\( deny;' \
		assert_fails 126 'YAML::EmitFromEvents::OnScalar(YAML::Mark const&' as_other ./program
}

@test "three modules serve one call chain, each under its own policy" {
	ln -s "$SOURCES/together.c" .
	assert_same_on_both_libcs 'together.c -llua5.4 -lsqlite3 -lz'
	assert_contains "$(<program.actual)" cbf43926
	under_rule libz 'on ^crc32$ deny;' assert_fails 126 'libz@1: crc32 denied' as_other ./program
	under_rule libsqlite3 'on errmsg deny;' \
		assert_fails 126 'libsqlite3@1: sqlite3_errmsg denied' as_other ./program
}

@test "libpng's own test passes, with libpng calling zlib as a module" {
	for file in pngtest.c pngtest.png; do
		"$TESTS/../scripts/package-file" libpng-dev "/usr/share/doc/libpng-dev/examples/$file" \
			>"$file"
	done
	assert_same_on_both_libcs 'pngtest.c -lpng -lz'
	assert_contains "$(<program.actual)" 'libpng passes test'
	under_rule libz 'on ^inflate$ deny;' \
		assert_fails 126 'libz@1: inflate denied' as_other ./program
}
