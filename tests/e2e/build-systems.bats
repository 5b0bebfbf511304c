#!/usr/bin/env bats
# sgcc stands in for gcc in projects that know nothing of it.

load helpers

setup() {
	work_begin
	start_daemon
	protect libz.a
	cp "$PROGRAMS/checksum.c" .
	unset MAKEFLAGS CFLAGS LDFLAGS
}

# usage: assert_protected PROGRAM MODULES
assert_protected() {
	assert_equal "$(note_field "$1" modules)" "$2"
	assert_equal "$(as_other "./$1")" cbf43926
}

write_cmake_project() {
	cat >CMakeLists.txt <<-'EOF'
		cmake_minimum_required(VERSION 3.13)
		project(checksum C)
		find_package(ZLIB REQUIRED)
		add_executable(checksum checksum.c)
		target_link_libraries(checksum ZLIB::ZLIB)
	EOF
}

write_meson_project() {
	cat >meson.build <<-'EOF'
		project('checksum', 'c')
		zlib = dependency('zlib')
		assert(meson.get_compiler('c').has_function('crc32', dependencies: zlib))
		executable('checksum', 'checksum.c', dependencies: zlib)
	EOF
}

@test "Make's own rules build with sgcc" {
	make CC=sgcc LDLIBS=-lz checksum
	assert_protected checksum libz@1=default
}

@test "CMake builds with sgcc" {
	write_cmake_project
	CC=sgcc cmake -B build
	cmake --build build
	assert_protected build/checksum libz@1=default
}

@test "Meson builds with sgcc" {
	write_meson_project
	CC=sgcc meson setup build
	ninja -C build
	assert_protected build/checksum libz@1=default
}

@test "Autoconf finds what a module has, and not what it lacks" {
	cat >configure.ac <<-'EOF'
		AC_INIT([checksum], [1])
		AC_PROG_CC
		AC_CHECK_LIB([z], [crc32], [], [AC_MSG_ERROR([no zlib])])
		AC_CHECK_FUNC([crc33], [AC_MSG_ERROR([found too much])])
		AC_RUN_IFELSE([AC_LANG_PROGRAM([#include <zlib.h>], [return !zlibVersion();])], [],
		              [AC_MSG_ERROR([cannot run])])
		AC_CONFIG_FILES([Makefile])
		AC_OUTPUT
	EOF
	printf 'CC = @CC@\nLDLIBS = @LIBS@\nchecksum:\n' >Makefile.in
	autoconf
	./configure CC=sgcc
	make
	assert_protected checksum libz@1=default
}

@test "CMake and Meson build with libc as a module" {
	protect libc.a
	write_cmake_project
	write_meson_project
	CC='sgcc --module libc' cmake -B by-cmake
	# Another user could make a folder of that name, and put libraries into it.
	refute grep -r 'IMPLICIT_LINK_DIRECTORIES.*/sgcc\.' by-cmake
	cmake --build by-cmake
	assert_protected by-cmake/checksum 'libc@1=default libz@1=default'
	CC='sgcc --module libc' meson setup by-meson
	ninja -C by-meson
	assert_protected by-meson/checksum 'libc@1=default libz@1=default'
}
