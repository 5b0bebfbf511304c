#!/usr/bin/env bats
# Policies as the manual and the report write them.
# shellcheck disable=SC2154

load helpers

@test "every example in the manual does what it shows" {
	start_daemon
	page=$TESTS/../docs/policy.md
	assert_equal "$(python3 "$PROGRAMS/run-examples.py" "$page")" "$(grep -c '^\$ ' "$page")"
}

@test "policies in the report's style govern libc, and so does a learned one" {
	start_daemon
	protect libc.a 'on .* deny; // the default' 'on ^([^_].*)?printf permit ;' \
		'on ^([^_].*)alloc permit;' 'on ^free$ permit;' 2>/dev/null
	sgcc -x c - -lc -o hello <<-'EOF'
		#include <stdio.h>
		#include <stdlib.h>
		int main(int count, char **words)
		{
			free(malloc(1));
			printf("hello\n");
			return count > 1 ? system(words[1]) : 0;
		}
	EOF
	assert_equal "$(as_other ./hello)" hello
	assert_fails 126 'system denied by policy "default", line 3' as_other ./hello true

	repotool policy add - <<-'EOF'
		// -*- c++ -*-
		secmodule policy libc 1
		{
		  on .* call announce;
		}
		#include "/somewhere/else/smod-libCv1.h"
		int greet() { printf("watching\n"); return 1; }
		user_policy_result
		announce(const smod_libcall_argvec *ptr)
		{
		  static int greeted = greet();
		  const smod_descriptor *table = __SECMODULE_descriptor_table;
		  if (ptr->m_id < __SECMODULE_descriptor_table_size)
		    printf("%s:%s\n", table[ptr->m_id].smod_name, table[ptr->m_id].smod_func_name_tblp[ptr->funcID]);
		  return PX_permit_now();
		}
	EOF
	assert_equal "$(as_other ./hello | xargs)" 'watching libc:malloc libc:free libc:printf hello'

	repotool policy learn libc -- ./hello true >learned
	assert_equal "$(sed -n 's/^  on ^\(.*\)\$ permit;/\1/p' learned | xargs)" 'free malloc printf system'
	repotool policy add learned
	assert_equal "$(as_other ./hello true)" hello
}
