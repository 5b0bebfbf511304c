#!/usr/bin/env bats
# A policy's C++. Compiling is slow, so each test has one policy with several hooks.
# shellcheck disable=SC2034,SC2119,SC2154

load helpers
load probe

@test "a hook decides each call, or once and for all" {
	set_hooks 'on int$ call odd errno EACCES;' 'on long$ call first errno EPERM;' \
		'on unsigned$ call first errno EPERM return 0;' 'on text$ call fail;' 'on name$ call odd;' \
		'on real$ call compute;' 'on many$ call first;' 'on many$ when last == 2 deny return 0;' <<-'EOF'
			#include <cmath>
			using call = const smod_libcall_argvec *;
			user_policy_result odd(call c)
			{
				return c->funcID == SMOD_FN_libprobe_probe_int && c->arg("count") % 2 == 1
					? PX_permit_now() : PX_deny_now();
			}
			user_policy_result first(call c)
			{
				printf("asked about %s\n", c->name);
				return c->funcID == SMOD_FN_libprobe_probe_unsigned ? PX_deny_always()
										    : PX_permit_always();
			}
			user_policy_result fail(call c)
			{
				return c->str("path") == "good" ? PX_permit_now() : PX_fail_now(ENOENT, -2);
			}
			user_policy_result compute(call c)
			{
				return std::pow(1.5, c->arg(2)) > 2 ? PX_permit_now() : PX_deny_now();
			}
		EOF
	assert_results '1, -1 EACCES, 3' ./probe int=1 int=2 int=0x7700000003
	assert_results 'asked about probe_long, 1, 2, asked about probe_unsigned, 0 EPERM, 0 EPERM' \
		./probe long=1 long=2 unsigned=1 unsigned=2
	assert_results '1, -2 ENOENT, 10' ./probe text=good text=bad real=4
	assert_results 'asked about probe_many, 1, 0, 3' ./probe many=1 many=2 many=3
	assert_fails 126 'probe_name denied by policy "default", line 7' ./probe name
}

@test "a hook has the STL, and what it keeps is out of the program's reach" {
	set_hooks 'on .* call keep;' <<-'EOF'
		#include <iostream>
		#include <map>
		#include <vector>
		static std::map<long, std::vector<std::string>> seen;
		static thread_local int count;
		user_policy_result keep(const smod_libcall_argvec *call)
		{
			auto &list = seen[call->arg(1)];
			list.push_back("kept-by-hook-" + std::to_string(6 * 7 * call->arg(1)));
			std::vector<char> large(8 << 20, 'x');
			errno = EDOM;
			std::cout << list.size() << " of " << ++count << std::endl;
			return PX_permit_now();
		}
	EOF
	assert_results '1 of 1, 5, 1 of 2, 6, 2 of 3, 5' ./probe int=5 int=6 int=5
	require_root "to read a handle's memory"
	converse
	SAID=1
	say int=100 100
	handle=$(repotool sessions --json | jq ".[] | select(.pid == $SPAWNED) | .handle_pid")
	python3 "$PROGRAMS/holds-text.py" "$handle" kept-by-hook-4200
	run -1 python3 "$PROGRAMS/holds-text.py" "$SPAWNED" kept-by-hook-4200
	refute grep -rq kept-by-hook "$STATE"
	assert_contains "$(repotool policy show probe)" kept-by-hook
	refute_contains "$(as_other repotool policy show probe)" kept-by-hook
}

@test "a hook that throws, crashes or hangs denies the call, and says so" {
	set_hooks 'on long$ call faulty;' 'on (int|text)$ call faulty errno EIO;' 'on name$ permit;' <<-'EOF'
		#include <stdexcept>
		#include <unistd.h>
		#include <vector>
		static int dig(volatile int depth) { return depth < 0 ? 0 : dig(depth + 1) + depth; }
		user_policy_result faulty(const smod_libcall_argvec *call)
		{
			static void (*volatile nowhere)();
			static volatile int zero;
			if (call->funcID == SMOD_FN_libprobe_probe_text)
				call->str(1);
			switch (call->arg(1)) {
			case 1: throw std::runtime_error("no\nway");
			case 2: *(volatile int *)8 = 0; break;
			case 3: abort();
			case 4: exit(0);
			case 5: dig(0); break;
			case 6: nowhere(); break;
			case 7: zero = 7 / zero; break;
			case 8: for (std::vector<std::string> all;;) all.emplace_back(1 << 20, 'x');
			case 9: while (!zero) {} break;
			case 10: sleep(1000); break;
			case 11: for (;;) puts("");
			case 12: return fopen("/etc/passwd", "r") ? PX_permit_now() : PX_deny_now();
			}
			return PX_permit_now();
		}
	EOF
	hung=()
	for number in 9 10 11; do
		spawn ./probe "long=$number" >/dev/null 2>"hung.$number"
		hung+=("$SPAWNED")
	done
	assert_fails 126 'line 3: its hook threw an exception (faulty: no way)' ./probe long=1
	for number in 2 3 4 5 6 7; do
		assert_fails 126 'line 3: its hook crashed (faulty: ' ./probe "long=$number"
	done
	assert_fails 126 bad_alloc ./probe long=8
	assert_fails 126 'probe_long denied' ./probe long=12

	run --separate-stderr ./probe int=1 pointer=8 int=0 int=2 int=0 name
	assert_equal "${lines[*]}" '-1 EIO -1 EIO 0 -1 EIO -1 EIO 1'
	assert_matches "$stderr" 'no way.*a bad pointer.*crashed'
	assert_contains "$(audited deny .reason)" 'its hook crashed, its hooks are out of order'

	for pid in "${hung[@]}"; do
		wait "$pid" && status=0 || status=$?
		assert_equal "$status" 126
	done
	assert_equal "$(cat hung.* | grep -c 'its hook hung')" 3
}

@test "hooks run one at a time, across threads and forks, and judge system calls" {
	set_hooks 'on .* permit;' 'on int$ call count return 0;' 'syscall ^(openat|access)$ call path;' <<-'EOF'
		#include <map>
		user_policy_result count(const smod_libcall_argvec *call)
		{
			static std::map<long, std::string> all;
			all[all.size()] = call->name;
			return all.size() <= 3990 ? PX_permit_now() : PX_deny_now();
		}
		user_policy_result path(const smod_libcall_argvec *call)
		{
			char text[32];
			snprintf(text, sizeof(text), "%f", call->syscall / 3.0);
			return strcmp(call->name, "openat") || call->str(2) == "/" ? PX_permit_now()
										   : PX_fail_now(EROFS);
		}
	EOF
	assert_results 3990 ./probe threads=1000
	assert_results 3600 ./probe forks=900
	assert_results '0, -1 EROFS, 42' ./probe open=/ open=/etc keep=0
}

@test "a running program gets new hooks, and keeps their memory while its policy stays" {
	with_code 'on .* call quota return 0;' >quota.policy <<-'EOF'
		#include <policy-patterns.h>
		static smod::quota calls(2);
		user_policy_result quota(const smod_libcall_argvec *) { return calls.check(); }
	EOF
	set_policy probe 'on .* permit;'
	make_library librelay.a "$PROGRAMS/relay.c"
	protect ./librelay.a
	sgcc probe-main.o -Wl,-u,relay_on -lrelay -lprobe -o both
	converse ./both
	say int=1 1
	repotool policy add quota.policy
	say int=2 2
	set_policy relay 'on ^relay_on$ permit;'
	say int=3 3
	say int=4 0
	set_policy probe 'on .* permit;'
	say int=5 5
	repotool policy rollback probe
	say int=6 6
}

@test "a hook has the program's ids, and a slow reader of its output is no hang" {
	set_hooks 'on .* call chatter;' <<-'EOF'
		#include <unistd.h>
		user_policy_result chatter(const smod_libcall_argvec *call)
		{
			printf("%d %d %d\n", getpid(), getuid(), smod::uid());
			for (long i = 0; i < call->arg(1); i++)
				printf("%01000d\n", 0);
			return PX_permit_now();
		}
	EOF
	uid=$(as_other id -u)
	# shellcheck disable=SC2016
	run -0 as_other sh -c 'echo $$; exec ./probe int=0'
	assert_equal "${lines[1]}" "${lines[0]} $uid $uid"
	# Longer than a hook may take.
	assert_equal "$(./probe int=200 | { read -r && sleep 4.5 && tail -n 1; })" 200
}

@test "an error in the C++ points into the policy, and nothing is stored" {
	set_policy probe 'on .* permit;'
	with_code 'on int$ call missing;' 'on long$ call wrong;' >bad.policy <<-'EOF'
		user_policy_result wrong(const smod_libcall_argvec *)
		{
			return undeclared;
		}
	EOF
	assert_fails 1 'bad.policy:8:' repotool policy add bad.policy
	assert_matches "$stderr" 'bad.policy:3:[^ ]* error: [^ ]*missing'
	assert_results 1 ./probe int=1
}
