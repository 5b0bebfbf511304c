#!/bin/bash
# Programs that nobody has linked again, under smod-run.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

starts=40
! $QUICK || starts=3

start_daemon
protect libz.so.1 2>/dev/null
protect libsqlite3.so.0 2>/dev/null
fetch_minigzip
gcc -O2 minigzip.c -lz -o minigzip
: >empty
sample text 20
echo "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < $((1500000 / share)))
	SELECT sum(i * i % 7), max(hex(i)) FROM n;" >long.sql
run=$(command -v smod-run) sqlite=$(command -v sqlite3)

measure "smod-run: Debian's sqlite3, a long query" ms 1.05x "stopwatch 1 1 $run $sqlite :memory: '.read long.sql'" \
	plain "stopwatch 1 1 $sqlite :memory: '.read long.sql'"
ROUNDS=$(((ROUNDS + 1) / 2)) measure "smod-run: minigzip on 20 MB" ms 1.05x "stopwatch 1 1 $run ./minigzip -c text" \
	plain "stopwatch 1 1 ./minigzip -c text"
measure "smod-run: start and exit, on zlib" ms 4x "stopwatch $starts 1 $run ./minigzip -c empty" \
	plain "stopwatch $starts 1 ./minigzip -c empty"
measure "smod-run: start and exit of sqlite3" ms 4x "stopwatch $starts 1 $run $sqlite :memory: 'SELECT 1'" \
	plain "stopwatch $starts 1 $sqlite :memory: 'SELECT 1'"

gcc -O2 -fPIC -shared -Wl,-soname,libidle.so "$BENCH/idle.c" -o libidle.so
protect ./libidle.so 2>/dev/null
gcc -O2 "$BENCH/crossings.c" -L. -lidle -o crossings
gcc -O2 -fPIC -shared "$BENCH/crossings.c" -L. -lidle -o libcrossings.so
gcc -L. -lcrossings -Wl,-rpath-link,. -Wl,-rpath,"$WORK" -o through-library
measure "smod-run: empty call from a plain library" ns - "$run ./through-library call" \
	"from the program" "$run ./crossings call"
