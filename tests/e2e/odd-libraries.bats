#!/usr/bin/env bats
# Libraries that are hard to import behave as their plain builds do.

load helpers

setup() {
	work_begin
	start_daemon
}

@test "hand-written assembly runs: tiny functions, tables in code, labels, IFUNCs, .init" {
	make_library libodd.a "$PROGRAMS/odd-assembly.s"
	protect libodd.a
	for options in -pie -no-pie -Wl,--gc-sections -static; do
		build_both odd "$PROGRAMS/odd-main.c" -L. -lodd "$options"
		assert_same_as_plain odd
		assert_contains "$(<odd.actual)" 'order 12'
	done
}

@test "code that has no name is judged by its place" {
	make_library libodd.a "$PROGRAMS/odd-assembly.s"
	protect libodd.a 'on ^odd_ permit;'
	sgcc "$PROGRAMS/odd-main.c" -lodd
	assert_fails 126 'libodd.o+0x' as_other ./a.out
}

@test "thread-local data works in every model" {
	cat >counter.c <<-'EOF'
		__thread int shared = 5;
		static __thread int own = 100, other = 1000;
		static __thread int (*hook)(void);
		int next(void) { return ++shared + own++ + other++ + (hook != 0); }
		void set_hook(int (*function)(void)) { hook = function; }
	EOF
	cat >main.c <<-'EOF'
		#include <stdio.h>
		extern __thread int shared;
		int next(void);
		int main(void) { shared = 7; next(); printf("%d ", next()); printf("%d\n", shared); }
	EOF
	for options in -fPIE -fPIC '-fPIC -fno-plt' '-fPIC -mtls-dialect=gnu2' '-fPIC -mcmodel=large' \
		'-fPIC -ftls-model=initial-exec'; do
		read -ra words <<<"$options"
		make_library libcounter.a "${words[@]}" counter.c
		protect libcounter.a
		build_both counter main.c -L. -lcounter
		assert_same_as_plain counter
	done
}

@test "members with one name, weak functions and a constructor of another member work" {
	mkdir first second
	cat >first/part.c <<-'EOF'
		int started;
		__attribute__((weak)) int flavour(void) { return 1; }
		int ask(void) { return 10 * flavour() + started; }
		void start(void);
		__attribute__((used, section(".init_array"))) static void (*const entry)(void) = start;
	EOF
	echo 'extern int started; void start(void) { started++; }' >second/part.c
	cat >main.c <<-'EOF'
		#include <stdio.h>
		int ask(void);
		void start(void);
		int flavour(void) { return 4; }
		int main(int count, char **words) { if (words[1]) start(); printf("%d\n", ask()); }
	EOF
	(cd first && gcc -O2 -c part.c) && (cd second && gcc -O2 -c part.c)
	ar qcs libparts.a first/part.o second/part.o
	protect libparts.a 'on ^ask$ permit;'
	build_both parts main.c -L. -lparts
	assert_same_as_plain parts
	assert_equal "$(<parts.actual)" 41
	assert_fails 126 'start denied' as_other ./parts again
}

@test "an object with more sections than an ELF header can count works" {
	awk 'BEGIN {
		for (i = 0; i < 66000; i++)
			printf ".section .text.f%d, \"ax\"\n.globl f%d\n.type f%d, @function\n" \
				"f%d: mov $%d, %%eax\nret\n", i, i, i, i, i
		print ".section .note.GNU-stack"
	}' >many.s
	make_library libmany.a many.s
	protect libmany.a
	echo 'int f7(void), f65999(void); int main(void) { return f7() + f65999() != 66006; }' >main.c
	sgcc main.c -lmany -Wl,--gc-sections
	as_other ./a.out
}

@test "a C++ library works through sg++, and rules use its source names" {
	g++ -O2 -c "$PROGRAMS/shapes.cc"
	ar rcs libshapes.a shapes.o
	protect libshapes.a
	g++ -O2 "$PROGRAMS/shapes-main.cc" libshapes.a -o shapes.plain
	sg++ -O2 "$PROGRAMS/shapes-main.cc" -lshapes -o shapes
	assert_same_as_plain shapes

	set_policy libshapes 'on .* permit;' 'on ^shapes::scale\(int,.int\)$ deny;'
	assert_fails 126 'shapes::scale(int, int) denied' as_other ./shapes
	# The program reaches this one through a thunk.
	set_policy libshapes 'on .* permit;' 'on ^shapes::Square::area$ deny;'
	assert_fails 126 'shapes::Square::area() const denied' as_other ./shapes
}

@test "Debian's GoogleTest runs as a module" {
	protect libgtest.a
	protect libgtest_main.a
	cat >sums.cc <<-'EOF'
		#include <gtest/gtest.h>
		#include <stdexcept>
		TEST(Sums, Add) { EXPECT_EQ(2 + 2, 4); }
		TEST(Sums, Throw) { throw std::runtime_error("thrown in the program"); }
	EOF
	g++ -c sums.cc
	g++ sums.o -lgtest_main -lgtest -o sums.plain
	sg++ sums.o -lgtest_main -lgtest -o sums
	run -1 as_other ./sums.plain --gtest_print_time=0
	expected=$output
	assert_contains "$expected" 'thrown in the program'
	run -1 as_other ./sums --gtest_print_time=0
	assert_equal "$output" "$expected"
}

@test "one module calls another, under that one's policy" {
	protect libz.a
	protect libpng.a
	build_both picture "$PROGRAMS/picture.c" -lpng
	assert_equal "$(note_field picture modules)" 'libpng@1=default libz@1=default'
	assert_same_as_plain picture
	set_policy libz 'on .* permit;' 'on ^deflate$ deny;'
	assert_fails 126 'libz@1: deflate denied' as_other ./picture
}

@test "a module brings the plain libraries that it needs, as its shared form does" {
	protect libpng.a
	build_both picture "$PROGRAMS/picture.c" -lpng
	assert_same_as_plain picture
	sgcc -static "$PROGRAMS/picture.c" -lpng -o picture
	assert_same_as_plain picture
}

@test "a plain shared library can call a module" {
	protect libz.a
	build_both picture "$PROGRAMS/picture.c" -lpng -lz
	assert_contains "$(readelf -d picture)" libpng
	assert_same_as_plain picture
}
