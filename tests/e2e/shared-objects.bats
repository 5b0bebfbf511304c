#!/usr/bin/env bats
# bats file_tags=sanitize
# Shared objects as modules, in programs that sgcc links.
# shellcheck disable=SC2154

load helpers
load sums
load shared
load vendor

make_gadget() {
	make_shared libgadget.so.1 "$SHARED/gadget.c" "-Wl,--version-script=$SHARED/gadget.map" "$@"
}

@test "zlib's shared library is a module, whose code is in no stub and not in the program" {
	plain=$(realpath "$(system_library libz.so.1)")
	protect libz.so.1
	assert_equal "$(report '[.name, .soname]' show libz)" '["libz","libz.so.1"]'
	assert_contains "$(repotool import libz.so.1)" 'nothing was done'
	fetch_minigzip
	build_both minigzip minigzip.c -lz
	assert_same_as_plain minigzip -c minigzip.c
	# The stub's addresses are not charged as memory.
	prlimit --data=$((64 << 20)) ./minigzip -c minigzip.c | cmp - minigzip.expected

	mkfifo input
	spawn ./minigzip <>input >/dev/null
	wait_until has_calls libz
	refute grep -F "$plain" "/proc/$SPAWNED/maps"
	assert_equal "$(python3 "$PROGRAMS/find-code.py" "$plain" "$SMOD_SOCKET.stubs" "$STATE" "$SPAWNED")" 0
	(($(python3 "$PROGRAMS/find-code.py" "$plain" "$plain") > 0))

	repotool revoke libz
	assert_fails 126 'libz@1: revoked' as_other ./minigzip </dev/null
	repotool remove libz@1 --yes
	assert_fails 127 'smod.so' as_other ./minigzip </dev/null
}

@test "versions, data, thread-local data, IFUNCs and constructors work, however it was linked" {
	for options in -s -fno-plt -fuse-ld=lld -Wl,-z,noseparate-code -Wl,-z,pack-relative-relocs \
		-mtls-dialect=gnu2 -Wl,-z,ibtplt,-z,now -Wl,-Bsymbolic-functions,--hash-style=sysv; do
		make_gadget "$options"
		protect libgadget.so.1
		build_both use "$SHARED/use-gadget.c" -L. -lgadget
		assert_same_as_plain use
		assert_contains "$(<use.actual)" 'editions 1 2'
	done
	build_both use "$SHARED/use-gadget.c" -L. -lgadget -no-pie -fno-pie
	assert_same_as_plain use
}

@test "its calls to itself and its constructors are not judged, and any other way in is" {
	make_gadget
	protect libgadget.so.1 'on ^gadget_(work|edition|triple|lend|apply)$ permit;' 'on ^by_three$ permit;'
	build_both use "$SHARED/use-gadget.c" -L. -lgadget
	assert_same_as_plain use
	build_both whole -DREPLACE_NOTHING "$SHARED/use-gadget.c" -L. -lgadget
	assert_same_as_plain whole
	assert_fails 126 'gadget_secret denied' as_other ./whole callback
	assert_fails 126 'gadget_secret denied' as_other ./use callback
	set_policy gadget 'on .* permit;' 'on ^gadget_secret$ deny errno EACCES return 41;'
	assert_contains "$(as_other ./use callback)" '42 13'
	set_policy gadget 'on .* permit;' 'on ^by_three$ deny;'
	assert_fails 126 'by_three denied' as_other ./use
}

@test "a C++ library has its classes and its exceptions" {
	COMPILER=g++ make_shared libshapes.so "$PROGRAMS/shapes.cc"
	protect libshapes.so
	g++ -O2 "$PROGRAMS/shapes-main.cc" -L. -lshapes -o shapes.plain
	sg++ -O2 "$PROGRAMS/shapes-main.cc" -lshapes -o shapes
	assert_same_as_plain shapes
}

@test "sgcc chooses between an archive and a shared object as ld would" {
	make_shared libsums.so "$PROGRAMS/sums.c" -DEDITION=1
	protect libsums.so
	assert_fails 1 "a static program can't use" link_sums program -static
	import_sums 2
	set_policy sums 'on .* permit;'
	edition_with() {
		sgcc "$PROGRAMS/use-sums.c" "$@" -o program && ./program edition
	}
	assert_equal "$(edition_with -lsums)" 'edition 1'
	assert_equal "$(edition_with -Wl,-Bstatic -lsums -Wl,-Bdynamic)" 'edition 2'
	assert_equal "$(edition_with -l:libsums.a)" 'edition 2'
	assert_equal "$(edition_with -static -lsums)" 'edition 2'
	assert_equal "$(edition_with --module sums@2 -lsums)" 'edition 2'
	set_named_policy 'sums 1' strict 'on ^add$ permit;'
	assert_fails 126 'policy "strict"' edition_with --policy sums=strict -lsums
}

@test "a shared library that sgcc links brings its modules, and those that they need, to any program" {
	protect_sums
	echo 'int add(int, int); int twice(int a) { return add(a, a); }' >twice.c
	make_shared libtwice.so twice.c -L. -lsums
	protect libtwice.so
	rm libtwice.so libsums.so
	echo 'int twice(int); int answer(void) { return twice(21); }' >answer.c
	COMPILER=sgcc make_shared libanswer.so answer.c -ltwice
	echo 'int answer(void); int main(void) { return answer(); }' >main.c
	gcc main.c -L. -lanswer
	assert_fails 42 '' as_other ./a.out
	assert_equal "$(as_other /usr/bin/python3 -c 'import ctypes; print(ctypes.CDLL("libanswer.so").answer())')" 42
	set_policy sums 'on .* permit;' 'on add deny;'
	assert_fails 126 'libsums@1: add denied' as_other ./a.out
}

@test "archives and shared objects share a session, and a change reaches the one that joined it" {
	protect libz.a
	protect_sums
	link_sums program -Wl,-u,crc32 -lz
	keep_running ./program
	assert_equal "$(report '.[].modules' sessions)" '["libz@1","libsums@1"]'
	stop_daemon
	start_daemon
	set_policy sums 'on .* permit;' 'on add deny;'
	tell add
	assert_ends 126 'libsums@1: add denied'
	wait_until prints 'add 0 1, edition 1 0' counts sums
}

@test "a program that has threads and handlers can load modules late" {
	protect_sums
	protect libz.so.1
	gcc -O2 "$SHARED/load-late.c" -o late
	as_other ./late >expected
	for _ in {1..5}; do
		as_other smod-run ./late 2>/dev/null | diff expected -
	done
	wait_until prints 10 calls_of libz
	repotool revoke libz
	assert_fails 126 'libz@1: revoked' as_other smod-run ./late
}

@test "a shared object can be isolated, and keeps its versions" {
	repotool import libz.so.1 --mode isolated --interface "$SMOD_PREFIX/share/secmodule/interfaces/libz.interface"
	set_policy libz 'on .* permit;'
	cat >bound.c <<-'EOF'
		#include <stdio.h>
		#include <zlib.h>
		int main(void) { printf("%lu %lx\n", compressBound(1000), crc32(0, (const Bytef *)"text", 4)); }
	EOF
	build_both bound bound.c -lz
	assert_same_as_plain bound
	as_other smod-run ./bound.plain 2>&1 | diff bound.expected -
	wait_until prints 4 calls_of libz
}

@test "a shared object goes into a package" {
	make_shared libsums.so "$PROGRAMS/sums.c"
	repotool host cert >host.crt
	repotool vendor init acme --name Acme
	repotool trust add acme/vendor.crt
	write_policy sums 'on ^add$ permit;' | repotool pack libsums.so --vendor acme --for host.crt -o sums.smod --policy -
	rm libsums.so
	repotool import sums.smod
	link_sums program
	assert_fails 126 'multiply denied by policy "vendor:default"' as_other ./program add multiply
	assert_equal "$output" 7
}

@test "what can't be a module is refused, with its cause" {
	assert_fails 1 'import libc.a' repotool import libc.so.6
	assert_fails 1 'it is a program' repotool import /bin/true
	head -c 20000 "$(system_library libz.so.1)" >libcut.so
	assert_fails 1 truncated repotool import libcut.so
	echo 'int value; int *where(void) { return &value; }' >fixed.c
	make_shared libfixed.so fixed.c -fno-pic -mcmodel=large -Wl,-z,notext
	assert_fails 1 -fPIC repotool import libfixed.so
	assert_equal "$(repotool list --json)" '[]'
}
