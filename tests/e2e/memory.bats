#!/usr/bin/env bats
# Every kind of memory that a program can pass to a module.


load helpers
load scenarios

setup_file() {
	build_scenarios memory.c
	gcc -O2 -shared -fPIC "$GATE/plugin.c" -o plugin.so
}

@test "mapped files, shared and private" {
	same_as_plain file_mappings
}

@test "mprotect holds on both sides" {
	same_as_plain protection
}

@test "madvise drops pages on both sides" {
	same_as_plain advice
}

@test "mremap grows, shrinks and moves" {
	same_as_plain remapping
}

@test "brk and sbrk" {
	same_as_plain program_break
}

@test "anonymous shared memory stays shared with a child" {
	same_as_plain shared_with_a_child
}

@test "System V shared memory" {
	require_root "since only root can open a segment as a file"
	same_as_plain system_v_memory
}

@test "the daemon opens no segment that the program's user may not write" {
	local id

	require_root
	id=$(ipcmk -M 4096 -p 0644 | awk '{ print $NF }')
	SEGMENT=$id assert_fails 127 "may not both read and write" as_other ./library foreign_segment &&
		SEGMENT=$id ./library foreign_segment || status=failed
	ipcrm -m "$id"
	[[ $status != failed ]]
}

@test "memory mapped by a system call instruction" {
	same_as_plain raw_mapping
}

@test "a module recurses deeply" {
	same_as_plain deep_recursion
}

@test "gigabytes of heap" {
	same_as_plain gigabytes
}

@test "code loaded by dlopen passes its buffers in" {
	same_as_plain loaded_code
}
