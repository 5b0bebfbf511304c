# CC=sgcc cmake -B build && cmake --build build
cmake_minimum_required(VERSION 3.13)
project(checksum C)

find_package(PkgConfig REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(SECMODULE REQUIRED IMPORTED_TARGET secmodule)

add_executable(checksum checksum.c)
target_link_libraries(checksum PkgConfig::SECMODULE ZLIB::ZLIB)
