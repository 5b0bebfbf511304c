#!/usr/bin/env bats
# Rules, conditions and actions, as a running program meets them.
# shellcheck disable=SC2154

load helpers
load probe

SOFT='on .* deny errno EACCES return -1;'

@test "the last rule that matches decides, and without one the call is denied" {
	set_policy probe 'on ^probe_(int|long)$ permit;' 'on ^probe_long$ deny;'
	assert_fails 126 denied as_other ./probe int=1 long=2 int=3
	assert_equal "$output" 1
	assert_equal "$stderr" 'smod: libprobe@1: probe_long denied by policy "default", line 4'
	assert_fails 126 'probe_name denied by policy "default": no rule matches it' ./probe name
	assert_equal "$(audited deny '"\(.function) \(.line)"')" "probe_long 4, probe_name null"
}

@test "a denial with errno or return looks like an ordinary failure" {
	set_policy probe 'on ^probe_int$ deny errno EACCES return -7;' 'on ^probe_long$ deny return 3;' \
		'on ^probe_name$ deny errno ENOMEM;' 'on ^probe_text$ deny errno EPERM;' 'on real$ permit;'
	assert_results '-7 EACCES, 3, 0 ENOMEM, -1 EPERM, 5' ./probe int=1 long=1 name text=x real=2
	assert_equal "$(audited deny .function)" "probe_int, probe_long, probe_name, probe_text"
}

@test "comparisons, bit tests, and, or and not" {
	set_policy probe "$SOFT" 'on ^probe_int$ when count >= -2 and not (count == 3 or count > 5) permit;' \
		'on ^probe_unsigned$ when flags & O_ACCMODE == O_RDONLY and not flags & 0x40 permit;'
	assert_results '-1 EACCES, -2, -1 EACCES, 5, -1 EACCES' ./probe int=-3 int=-2 int=3 int=5 int=6
	assert_results '8, 4294967295 EACCES, 4294967295 EACCES' ./probe unsigned=8 unsigned=9 unsigned=64
}

@test "arguments on the stack, and after a floating-point one, are found" {
	set_policy probe "$SOFT" 'on ^probe_many$ when last == 7 permit;' \
		'on ^probe_real$ when arg2 == 4 permit;'
	assert_results '7, -1 EACCES, 10' ./probe many=7 many=8 real=4
	set_policy probe 'on ^probe_real$ when count == 4 permit;'
	assert_fails 126 denied ./probe real=4 real=6
	assert_equal "$output" 10
}

@test "the upper half of a register does not mislead" {
	set_policy probe "$SOFT" 'on ^probe_(int|long)$ when arg1 < 10 permit;'
	assert_results '5, -1 EACCES, -2, -1 EACCES, -2' ./probe int=0x7700000005 int=0xffffffff00000020 \
		int=0xfffffffe long=0x100000005 long=-2
	set_policy bare "$SOFT" 'on ^probe_int$ when int(arg1) < 10 permit;'
	assert_results '5, -1 EACCES' ./bare int=0x7700000005 int=0xffffffff00000020
	# With no type at all, a call that either reading would deny is denied.
	set_policy bare 'on .* permit;' 'on ^probe_int$ when arg1 == 13 deny errno EACCES return -1;'
	assert_results '-1 EACCES, -1 EACCES, 14' ./bare int=13 int=0x770000000d int=14
}

@test "strings are compared and matched" {
	set_policy probe "$SOFT" 'on text$ when str(path) ~ "^/tmp/.*\.gz$" or str(arg1) == "a.b" permit;'
	assert_results '1, -1 EACCES, -1 EACCES, 1, -1 EACCES' ./probe text=/tmp/a.gz text=/tmp/axgz \
		text=/etc/a.gz text=a.b text=a.bc
	assert_results 1 ./probe "text=/tmp/$(printf %0100000d 0).gz"
}

@test "a bad pointer denies, even under not" {
	set_policy probe "$SOFT" 'on ^probe_text$ when not str(arg1) ~ "^/etc" permit;'
	assert_results '-1 EACCES, -1 EACCES, -1 EACCES, -1 EACCES, 1' ./probe pointer=0 pointer=8 \
		pointer=0xdead000000000000 endless text=x
	set_policy probe 'on .* permit;' 'on ^probe_text$ when str(arg1) == "x" deny;'
	assert_fails 126 'line 4: an argument is a bad pointer' ./probe pointer=8
}

@test "uid, group() and program are the kernel's word" {
	require_root
	cp probe other-probe
	set_policy probe "$SOFT" "on int$ when uid == $ALICE permit;" "on long$ when group($STAFF) permit;" \
		"on text$ when program == \"$WORK/probe\" permit;"
	assert_results '1, -1 EACCES, 1' ./probe int=1 long=2 text=x
	assert_equal "$(as_user "$BOB:$BOB,$STAFF" ./other-probe int=1 long=2 text=x | xargs)" \
		'-1 EACCES 2 -1 EACCES'
}

@test "the time of day is in the policy's zone, whatever the program's" {
	# A zone in which it is now between 12:00 and 13:00.
	TZ=$(printf 'NOON%+d' $(($(date -u +%-H) - 12))) set_policy probe "$SOFT" \
		'on ^probe_int$ when time >= 11:30 and time < 14:00 permit;' \
		'on ^probe_long$ when time < 11:30 or hour >= 14 permit;'
	assert_results '1, -1 EACCES' env TZ=FAR+11 ./probe int=1 long=1
}

@test "calls counts the permitted calls of one function in one run, exactly" {
	set_policy probe "$SOFT" 'on ^probe_(int|long)$ when calls < 2 and arg1 > 0 permit;'
	assert_results '-1 EACCES, 1, 2, -1 EACCES, 4' ./probe int=0 int=1 int=2 int=3 long=4
	assert_results 1 ./probe int=1
	set_policy probe "$SOFT" 'on ^probe_int$ when calls < 3990 permit;'
	assert_results 3990 ./probe threads=1000
}

@test "log records each call, and lets it pass" {
	set_policy probe 'on .* permit;' 'on ^probe_int$ permit log;' 'on long$ when arg1 > 5 log;'
	assert_results '1, 2, 3, 9' ./probe int=1 int=2 long=3 long=9
	assert_equal "$(audited log '"\(.function) \(.line)"')" "probe_int 4, probe_int 4, probe_long 5"
}

@test "a permissive policy denies nothing, and logs what it would" {
	write_policy probe 'on ^probe_int$ when arg1 > 1 deny;' 'on long$ ask;' 'syscall ^socket$ deny;' |
		repotool policy add - --permissive
	assert_results '2, 2, 1, 3, 0' ./probe int=2 int=2 int=1 long=3 socket
	assert_equal "$(audited would-deny '"\(.function) \(.line)"')" \
		"probe_int 3, probe_int null, probe_long 4, probe_socket null, socket 5"
	assert_equal "$(audited deny .function)" ""
}

@test "a change bites a running program before repotool returns" {
	set_policy probe 'on .* permit;'
	converse
	for round in 1 2 3; do
		say "int=$round" "$round"
		set_policy probe 'on .* permit;' "on int$ when arg1 == $round deny return 0;"
		say "int=$round" 0
	done
}

@test "calls within a remembered range are counted, and those beyond it are judged" {
	local before

	set_policy probe "$SOFT" 'on ^probe_int$ when count > 0 and count <= 9 and count != 5 permit;'
	before=$(permitted_calls probe_int)
	assert_results '1, 4, -1 EACCES, 6, 9, -1 EACCES, 7, -1 EACCES, -1 EACCES, 400' ./probe \
		int=1 int=4 int=5 int=6 int=9 int=10 int=7 int=0 int=-7 threads=100
	assert_equal "$(permitted_calls probe_int)" $((before + 405))
}

@test "one module's repeated calls of another are each counted, and obey a change" {
	local before

	make_library librelay.a "$PROGRAMS/relay.c"
	protect ./librelay.a
	set_policy probe 'on .* permit;'
	sgcc -O2 -D_GNU_SOURCE -Dprobe_int=relay_int "$PROGRAMS/probe-main.c" -lrelay -lprobe -o relayed
	before=$(permitted_calls probe_int)
	converse ./relayed
	say int=1 1
	say int=2 2
	say threads=1000 4000
	assert_equal "$(permitted_calls probe_int)" $((before + 4002))
	set_policy probe 'on .* permit;' 'on ^probe_int$ when count == 3 deny return 0;'
	say int=2 2
	say int=3 0
	repotool revoke probe
	say int=2
	wait_until gone "$SPAWNED"
	repotool reinstate probe
	assert_contains "$(<complaints)" revoked
}

@test "a system-call rule judges the module's calls, and not the program's" {
	set_policy probe 'on .* permit;' 'syscall ^socket$ deny errno EPERM;' \
		'syscall ^openat$ when str(arg2) ~ "^/etc/" deny errno EACCES;' 'syscall ^close$ log;'
	assert_results '-1 EPERM, -1 EPERM, -1 EACCES, 0, 0' ./probe socket socket open=/etc/passwd \
		own-open=/etc/passwd open=/
	assert_equal "$(audited deny .function)" "socket, socket, openat"
	assert_equal "$(audited log .function)" close
	set_policy probe 'on .* permit;' 'syscall ^socket$ when calls >= 1 deny;'
	assert_fails 126 'libprobe@1: system call socket denied by policy "default", line 4' \
		./probe socket socket
	assert_equal "$output" 0
}

@test "judging a system call keeps the module's vector registers" {
	set_policy probe 'on .* permit;' 'syscall ^access$ when str(arg1) == "x" deny errno EPERM;'
	assert_results '42, 42' ./probe keep=0 keep=8
}

@test "with two modules, a system call is judged for those whose calls are open" {
	make_library librelay.a "$PROGRAMS/relay.c"
	set_policy probe 'on .* permit;'
	protect ./librelay.a 'on .* permit;' 'syscall ^openat$ deny errno EPERM;'
	sgcc -O2 -DMAIN "$PROGRAMS/relay.c" -lrelay -lprobe -o relay
	assert_results '0 0 1' ./relay
	set_policy relay 'on .* permit;'
	set_policy probe 'on .* permit;' 'syscall ^openat$ deny errno EPERM;'
	assert_results '1 0 0' ./relay
}
