#!/usr/bin/env bats
# bats file_tags=sanitize
# Programs that nobody links again: smod-run, drop-in stubs, and what the doctor says of plain copies.
# shellcheck disable=SC2154

load helpers
load sums
load shared

# usage: same_under_modules COMMAND...
same_under_modules() {
	as_other "$@" >expected && as_other smod-run "$@" >actual && diff expected actual
}

@test "Debian's sqlite3 runs on libsqlite3 and zlib" {
	protect libsqlite3.so.0
	protect libz.so.1
	mkdir -m 777 scratch
	same_under_modules sqlite3 scratch/rows.db '
		DROP TABLE IF EXISTS t; CREATE TABLE t AS SELECT value, hex(sha3(value)) AS h FROM generate_series(1, 2000);
		CREATE INDEX i ON t (h); SELECT value, sqrt(value) FROM t ORDER BY h LIMIT 5; PRAGMA integrity_check;
		SELECT hex(sqlar_compress(zeroblob(500)))'
	wait_until has_calls sqlite3
	wait_until has_calls z
	set_policy sqlite3 'on .* permit;' 'on ^sqlite3_step$ deny;'
	assert_fails 126 'sqlite3_step denied' as_other smod-run sqlite3 :memory: 'SELECT 1'
}

@test "Debian's python3 runs on zlib and libm, and loads SQLite later" {
	protect libz.so.1
	protect libm.so.6
	protect libsqlite3.so.0
	same_under_modules /usr/bin/python3 -c '
import concurrent.futures, math, subprocess, zlib
def work(n):
    import sqlite3
    data = zlib.compress(bytes(range(n)) * 5000)
    return zlib.crc32(zlib.decompress(data)), math.sin(n), sqlite3.connect(":memory:").execute("SELECT pow(?, 2)", [n]).fetchall()
print(*concurrent.futures.ThreadPoolExecutor(3).map(work, range(1, 9)), subprocess.check_output(["echo", "child"]))'
	for module in z m sqlite3; do
		wait_until has_calls $module
	done
}

@test "Debian's file runs on libmagic and zlib" {
	protect libmagic.so.1
	protect libz.so.1
	gzip <"$PROGRAMS/sums.c" >source.gz
	same_under_modules file -z source.gz /bin/ls /etc/passwd
	wait_until has_calls magic
	wait_until has_calls z
}

# Each stub takes half a gigabyte of addresses, which puts the C library out of a jump's reach.
@test "a program can have all its libraries as modules" {
	for library in $(ldd /usr/bin/objdump /usr/bin/sqlite3 | awk '/=>/ && $1 != "libc.so.6" { print $3 }' | sort -u); do
		protect "$library" 2>/dev/null
	done
	same_under_modules objdump -d /bin/true
	same_under_modules sqlite3 :memory: 'SELECT sqrt(2)'
	mapfile -t stubs < <(repotool list --json | jq -r '.[].soname')
	same_under_modules env "LD_PRELOAD=${stubs[*]}" sort /etc/passwd 2>/dev/null
}

# Otherwise each of the module's calls to malloc or memcpy would cross.
@test "the handle runs the C library itself" {
	require_root
	protect libsqlite3.so.0
	smod-run sqlite3 :memory: ".shell repotool sessions --json | jq '.[0].handle_pid' >handle" \
		".shell cat /proc/\$(cat handle)/maps" >maps
	grep -q 'smod-handle' maps
	grep -q 'r-x.*libc\.so\.6' maps
}

@test "the plain library is never mapped, by any name, nor in a child" {
	protect libz.so.1
	plain=$(system_library libz.so)
	# shellcheck disable=SC2016
	as_other smod-run --module libz sh -c '/usr/bin/python3 -c "$0" "$@"; true' '
import ctypes, sys
for name in sys.argv[1:]:
    ctypes.CDLL(name).zlibVersion()
print(open("/proc/self/maps").read())' libz.so "$plain" "$(realpath "$plain")" >maps 2>/dev/null
	grep -q 'libz\..*\.smod\.so' maps
	refute grep 'libz\.so' maps

	protect_sums
	gcc "$PROGRAMS/use-sums.c" -L. -lsums -Wl,--disable-new-dtags,-rpath,"$WORK" -o program
	repotool revoke sums
	assert_fails 126 revoked smod-run ./program add
	assert_equal "$(smod-run --module libz ./program add 2>/dev/null)" 7
}

@test "a child that gets an environment of its own stays on the modules" {
	protect_sums 'on .* permit;' 'on add deny;'
	gcc "$PROGRAMS/use-sums.c" -L. -lsums -Wl,-rpath,"$WORK" -o program
	assert_fails 126 'add denied' smod-run env -i ./program add
	assert_fails 127 'No such file' smod-run env -i ./none
	assert_fails 126 'add denied' smod-run /usr/bin/python3 -c '
import os, sys
child = os.posix_spawn("./program", ["program", "add"], {f"V{n}": "x" for n in range(1000)})
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))'
	assert_equal "$(smod-run env -i KEPT=yes printenv KEPT 2>/dev/null)" yes
}

@test "smod-run takes a version and a policy, and says what it can't do" {
	assert_fails 127 'no shared object' smod-run true
	protect_sums
	set_named_policy sums strict 'on ^edition$ permit;'
	gcc "$PROGRAMS/use-sums.c" -L. -lsums -o program
	assert_fails 126 'add denied by policy "strict"' smod-run --policy sums=strict ./program add
	assert_fails 126 'has no policy "none"' smod-run --policy sums=none ./program add
	make_shared libsums.so "$PROGRAMS/sums.c" -DEDITION=2
	protect libsums.so
	assert_equal "$(smod-run ./program edition), $(smod-run --module sums@1 ./program edition)" 'edition 2, edition 1'

	protect libz.a
	assert_fails 127 'is an archive' smod-run --module libz ./program
	assert_fails 127 'no module other' smod-run --module other ./program
	assert_fails 127 'no such program' smod-run ./none
	assert_fails 2 'name a program' smod-run
	assert_fails 0 'does not use libsums.so' smod-run true
	chmod u+s program
	assert_fails 126 'set-id' smod-run ./program add
	gcc -static "$PROGRAMS/use-sums.c" "$PROGRAMS/sums.c" -o program
	assert_fails 127 'static program' smod-run ./program add
	stop_daemon
	assert_fails 127 'cannot reach' smod-run true
}

@test "a drop-in stub needs no wrapper, and comes out again with the daemon down" {
	protect_sums 'on .* permit;' 'on multiply deny;'
	cp libsums.so original
	gcc "$PROGRAMS/use-sums.c" -L. -lsums -o program
	assert_contains "$(repotool doctor)" "warning: $WORK/libsums.so is a plain copy of libsums"
	for _ in first again; do
		repotool stub install sums libsums.so
	done
	assert_equal "$(repotool doctor)" 'all is well'
	assert_fails 126 'multiply denied' as_other ./program add multiply
	assert_equal "$output" 7
	assert_equal "$(stat -c %a .smod-plain)" 700

	stop_daemon
	assert_fails 127 'not running' ./program add
	run -1 repotool doctor
	assert_contains "$output" 'problem: '
	repotool stub remove libsums.so
	cmp original libsums.so
	assert_fails 1 'is no stub' repotool stub remove libsums.so
}

# On copies, which the programs then load, so that a failure harms nothing.
@test "a drop-in stub is refused for what SecModule, the shell or the package manager needs" {
	for library in libjansson.so.4 libtinfo.so.6 libbz2.so.1.0; do
		cp "$(system_library $library)" .
		protect $library
		assert_fails 1 'could lock you out' repotool stub install "${library%%.*}" ./$library
		cmp $library "$(system_library $library)"
	done
	assert_fails 1 'which the module was made from' repotool stub install jansson ./libtinfo.so.6
}
