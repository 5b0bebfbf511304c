#!/bin/bash
# What a rule adds to a call that is always permitted, and a long policy to a program's start.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

starts=50
if $QUICK; then
	starts=5
fi

run_many() {
	local i

	for ((i = 0; i < starts; i++)); do
		"$1"
	done
}

start_ms() {
	elapsed_ms run_many "$1" | awk -v starts="$starts" '{ print $1 / starts }'
}

start_daemon
make_library libjudged.a -g -fno-ipa-icf -DLIBRARY "$TESTS/bench/programs/judged.c"
repotool import libjudged.a --policy - >/dev/null <<'EOF'
secmodule policy libjudged
{
  on ^judged_always$ permit;
  on ^judged_integer$ when number <= 1024 permit;
  on ^judged_hook$ call empty;
  on ^judged_string$ when str(text) ~ "^/tmp/.*\.gz$" permit;
}
user_policy_result empty(const smod_libcall_argvec *) { return PX_permit_now(); }
EOF
sgcc -O2 "$TESTS/bench/programs/judged.c" -ljudged -o judged
measure "policy: a condition on an integer adds" syscalls 0.1 './judged integer'
measure "policy: an empty C++ hook adds" syscalls 0.1 './judged hook'
measure "policy: a match of a 32-byte string adds" syscalls 0.5 './judged string'

protect libc.a 2>/dev/null
mapfile -t rules < <(repotool functions libc --json |
	jq -r '[.[].name | select(test("^[a-z]\\w*$"))] | unique[:999] | to_entries[] |
		"on ^\(.value)$ when calls < \(.key + 1000) permit;"')
((${#rules[@]} == 999))
write_policy libc 'on .* permit;' "${rules[@]}" | repotool policy add - --name long >/dev/null
echo 'int main(void) { return 0; }' >empty.c
sgcc -O2 empty.c --policy libc=default -o short
sgcc -O2 empty.c --policy libc=long -o long
./short && ./long
measure "policy: a start under 1,000 rules on libc" ms 1.1x 'start_ms ./long' "one rule" 'start_ms ./short'
