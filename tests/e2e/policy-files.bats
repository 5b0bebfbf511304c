#!/usr/bin/env bats
# bats file_tags=sanitize
# Policy files, and the verbs that store and explain them.
# shellcheck disable=SC2154

load helpers
load probe

# usage: assert_error PART RULE...
assert_error() {
	write_policy probe "${@:2}" >bad.policy
	assert_fails 1 "$1" repotool policy add bad.policy
}

# usage: warnings RULE...
warnings() {
	write_policy probe "$@" | repotool policy check - 2>&1 | sed -n 's/^<stdin>:\(.*\)/\1/p'
}

# usage: state MODULE FUNCTION [OPTION...]
state() {
	repotool policy explain "$@" --json | jq -r '[.state, .rules[].line] | join(" ")'
}

@test "a version has several named policies, which can be listed, shown and removed" {
	repotool import libprobe.a --name named 2>/dev/null
	set_policy named 'on .* permit;'
	write_policy 'named 1' 'on int$ permit; // only this' >strict.policy
	assert_equal "$(repotool policy add strict.policy --name strict)" 'added policy "strict" to named@1'
	assert_contains "$(repotool policy add strict.policy --name strict)" unchanged
	assert_equal "$(repotool policy list named --json | jq -c 'map(.name)')" '["default","strict"]'
	as_other repotool policy show named strict | cmp - strict.policy
	assert_equal "$(state named probe_long) / $(state named probe_long --name strict)" 'permit 3 / deny'
	repotool policy remove named strict
	assert_fails 1 strict repotool policy show named strict
	assert_fails 1 strict repotool policy remove named strict
}

@test "a syntax error gives file, line, column and the line, and stores nothing" {
	set_policy probe 'on .* permit;'
	assert_error error 'on .* deny;' 'on ^probe_int$ allow;'
	assert_matches "$stderr" '^bad.policy:4:18: error: expected .*permit.*"allow"'
	assert_equal "${stderr#*$'\n'}" $'      on ^probe_int$ allow;\n                     ^'
	assert_results 1 ./probe long=1
}

@test "common slips get a message that names them" {
	assert_error '3:15: error: missing semicolon' 'on .* permit' 'on int deny;'
	assert_error 'curly quote' 'on text$ when str(arg1) == “x” permit;'
	assert_error 'never closed' 'on .* permit; /* and'
	assert_error 'bad pattern' 'on ^(a|b$ permit;'
	assert_error 'write == to compare' 'on int$ when arg1 = 1 permit;'
	assert_error 'goes before the action' 'on int$ permit when arg1 == 1;'
	assert_error 'it takes (int count)' 'on int$ when cuont == 1 permit;'
	assert_error 'no known constant' 'on int$ deny errno EACCESS;'
	assert_error 'no group "no such group"' 'on int$ when group("no such group") permit;'
	assert_error 'there is no function check' 'on int$ call check;'
	assert_fails 1 'no such module' repotool policy add - <<<'secmodule policy absent {}'
	assert_fails 1 'expected the header' repotool policy add /dev/null
}

@test "however a file was saved, it is the same policy" {
	write_policy probe '// Règles' 'on .* deny errno EACCES;' 'on int$ when arg1 > 1 permit;' >plain
	sed 's/$/\r/' plain >crlf
	tr '\n' '\r' <plain >cr
	printf '\xef\xbb\xbf%s' "$(<plain)" >marked-and-unended
	iconv -f utf-8 -t utf-16 crlf >utf16
	iconv -f utf-8 -t utf-16be plain >utf16be
	iconv -f utf-8 -t latin1 plain >western
	tr ' ' '\t' <plain >tabbed
	sed 's|// \(.*\)|/* \1 */|; s| when|/**/when|' plain >comments
	sed -E 's/\<(secmodule|policy|probe|on|when|deny|errno|permit)\>/\U&/g' plain >capitals
	for file in plain crlf cr marked-and-unended utf16 utf16be western tabbed comments capitals; do
		set_policy probe 'on .* permit;'
		repotool policy add "$file"
		assert_results '-1 EACCES, 2' ./probe int=1 int=2
		assert_equal "$(state probe probe_int)" 'evaluate 5 4'
	done
}

@test "check warns of patterns and rules that don't do what they seem to" {
	assert_equal "$(warnings 'on .* deny;' 'on ^probe_ permit;' 'on ^probe_int$ when calls > 1 deny;')" ""
	assert_contains "$(warnings 'on ^probe_lnog$ permit;')" 'no function; the nearest name is probe_long'
	assert_contains "$(warnings 'syscall ^conect$ deny;')" 'no system call; the nearest name is connect'
	assert_contains "$(warnings 'syscall ^open$ deny;')" 'makes the system call openat'
	assert_matches "$(warnings 'on ^probe_int$ deny;' 'on ^probe_ permit;')" '^3:3: .*never decides.*line 4'
	assert_contains "$(warnings 'on probe_n permit;')" 'unanchored, so it also matches probe_name'
	assert_contains "$(warnings 'program syscalls deny;')" 'whose libc is a module'
}

@test "explain names the rules that decide" {
	set_policy probe 'on ^probe_(int|long)$ permit;' 'on long$ when arg1 > 1 deny;' 'syscall ^socket$ deny;'
	assert_equal "$(state probe probe_int), $(state probe probe_long), $(state probe probe_name)" \
		'permit 3, evaluate 4 3, deny'
	assert_equal "$(state probe socket --syscall), $(state probe read --syscall)" 'deny 5, permit'
	assert_contains "$(repotool policy explain probe probe_long)" 'line 4: on long$ when arg1 > 1 deny;'
	assert_fails 1 'the nearest name is probe_int' repotool policy explain probe probe_itn
}

@test "size, nesting and the cost of patterns have limits" {
	assert_error 'nested at most 32' "on int when $(printf '(%.0s' {1..5000}) permit;"
	assert_error 'bad pattern' "on $(printf '(%.0s' {1..4000})a$(printf ')%.0s' {1..4000}) permit;"
	assert_error 'at most 256 terms' "on int when $(printf 'arg1 or %.0s' {1..300}) arg1 permit;"
	assert_error 'too costly' 'on ((a{255}){255}){255} permit;'
	assert_error 'too costly' 'on text when str(arg1) ~ "a[ab]{40}$" permit;'
	head -c 3M /dev/zero | tr '\0' ' ' >large.policy
	assert_fails 1 limit repotool policy check large.policy
	# What makes a backtracking matcher run for ever.
	set_policy probe 'on .* deny return 0;' 'on text$ when str(arg1) ~ "^(a+)+$" permit;'
	assert_results '0, 1' ./probe "text=$(printf 'a%.0s' {1..5000})b" text=aaa
}

@test "headers give arguments their names and types, as DWARF does" {
	types() {
		repotool functions "$1" --json | jq -c 'map([.name, .returns, .parameters])'
	}
	repotool import libbare.a --name declared --header probe.h --cflags "-I$PROGRAMS" 2>/dev/null
	assert_equal "$(types declared | jq -c '.[][2] |= map(del(.type))')" \
		"$(types probe | jq -c '.[][2] |= map(del(.type))')"
	set_policy declared 'on .* deny return 0;' 'on ^probe_int$ when count < 0 permit;'
	sgcc probe-main.o -ldeclared -o declared
	assert_results '-1, 0' ./declared int=0xffffffff int=0xffffffff00000001
	write_policy bare 'on ^probe_int$ when count < 0 permit;' >bare.policy
	assert_fails 1 'import the library with --header' repotool policy check bare.policy
	assert_fails 1 'cannot read absent.h' repotool import libbare.a --header absent.h
	assert_fails 1 'declares none' repotool import libbare.a --header stdio.h
}
