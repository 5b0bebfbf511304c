#!/usr/bin/env bats
# Running programs outlive the daemon, and obey the next one.

load helpers
load sums

setup() {
	work_begin
	start_daemon
	import_sums 1
	set_policy sums 'on .* permit;'
	link_sums program
}

# usage: assert_answers FUNCTION RESULT
assert_answers() {
	local before

	before=$(wc -l <output)
	tell "$1"
	wait_until prints "$((before + 1))" grep -c '' output
	assert_equal "$(tail -n 1 output)" "$2"
}

# usage: outlive stop_daemon|kill_daemon
outlive() {
	local sessions

	sessions=$(repotool sessions --json)
	assert_contains "$sessions" "$RUNNING"
	"$1"
	assert_answers add 7
	start_daemon
	wait_until prints "$sessions" repotool sessions --json
	assert_answers multiply 12
}

@test "a program carries on through a restart, shows again, and obeys a new policy" {
	keep_running ./program
	outlive stop_daemon
	set_policy sums 'on .* permit;' 'on ^add$ deny;'
	tell add
	assert_ends 126 'libsums@1: add denied by policy "default", line 4'
	wait_until no_sessions
}

@test "a program carries on through kill -9, time after time, and obeys a revocation" {
	keep_running ./program
	for _ in 1 2 3; do
		outlive kill_daemon
	done
	assert_fails 1 running repotool remove sums@1 --yes
	repotool revoke sums
	tell add
	assert_ends 126 'libsums@1: revoked'
	wait_until prints 'add 3 0, edition 1 0, multiply 3 0' counts sums
}

@test "a change that comes at once after the restart reaches a stopped program" {
	keep_running ./program
	kill -STOP "$RUNNING"
	kill_daemon
	start_daemon
	set_policy sums 'on ^edition$ permit;'
	tell add
	kill -CONT "$RUNNING"
	assert_ends 126 'libsums@1: add denied'
}

@test "a withdrawn grant reaches another user's program after a restart" {
	require_root
	set_named_policy sums lax 'on .* permit;'
	repotool grant sums lax "%$STAFF"
	link_sums lax --policy sums=lax
	keep_running ./lax "$ALICE:$STAFF"
	outlive kill_daemon
	repotool ungrant sums lax "%$STAFF"
	tell add
	assert_ends 126 grant
}

@test "with no daemon the policy still holds, and the next daemon counts what happened" {
	set_policy sums 'on .* permit;' 'on ^multiply$ deny;'
	keep_running ./program
	kill_daemon
	assert_answers add 7
	tell multiply
	assert_ends 126 'libsums@1: multiply denied'
	start_daemon
	wait_until no_sessions
	wait_until prints 'add 1 0, edition 1 0, multiply 0 1' counts sums
}

@test "a child forked while the daemon is down shows afterwards, and obeys too" {
	cat >forks.c <<-'EOF'
		#include <stdio.h>
		#include <sys/wait.h>
		#include <unistd.h>
		int edition(void);
		int main(void)
		{
			int status;
			while (scanf("%*s") == 0) {
				static int lines;
				if (lines++ && fork())
					break;
				dprintf(1, "edition %d\n", edition());
			}
			return wait(&status) > 0 ? WEXITSTATUS(status) : 0;
		}
	EOF
	sgcc forks.c -lsums -o forks
	keep_running ./forks
	kill_daemon
	assert_answers fork 'edition 1'
	start_daemon
	wait_until prints 2 report length sessions
	set_policy sums 'on ^add$ permit;'
	tell fork
	assert_ends 126 'libsums@1: edition denied'
}
