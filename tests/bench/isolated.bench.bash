#!/bin/bash
# What isolated mode costs.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

start_daemon
make_library libidle.a "$BENCH/idle.c"
write_policy idle 'on .* permit;' >idle.policy
cat >idle.interface <<-'EOF'
	secmodule interface libidle
	{
	  void idle_call(void);
	  void idle_call_back(void (*callback)(void), long count);
	}
EOF
repotool import libidle.a --policy idle.policy >/dev/null
repotool import libidle.a --policy idle.policy --mode isolated --interface idle.interface >/dev/null
sgcc -O2 "$BENCH/crossings.c" --module idle@1 -lidle -o shared
sgcc -O2 "$BENCH/crossings.c" --module idle@2 -lidle -o isolated
measure "empty call, isolated" ns 1.2x './isolated call' shared './shared call'

write_policy zstd 'on .* permit;' | repotool import libzstd.a --policy - --mode isolated \
	--interface "$SMOD_PREFIX/share/secmodule/interfaces/libzstd.interface" >/dev/null
build_both squeeze "$BENCH/squeeze.c" -l:libzstd.a
sample text 60
job "zstd, 1 MB at a time, isolated" 1.1x 1 squeeze text
