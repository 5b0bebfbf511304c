#!/bin/bash
# Real work on real libraries, beside the same programs linked plainly.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

start_daemon
for library in z md sqlite3 lua5.4 c; do
	protect "lib$library.a" 2>/dev/null
done
build_both deflate "$BENCH/deflate.c" -l:libz.a
build_both sha256 "$BENCH/sha256.c" -l:libmd.a
build_both inserts "$BENCH/inserts.c" -l:libsqlite3.a -lm
build_both trees "$BENCH/trees.c" -l:liblua5.4.a -lm
build_both dd "$BENCH/dd.c" -lc
fetch_minigzip
build_both minigzip minigzip.c -l:libz.a
sample small 4
sample medium 20
sample large 100

job "zlib, 16 KB at a time" 1.03x 1 deflate medium
job "eight of those at once" 1.15x 8 deflate small
job "SHA-256, 64 KB at a time" 1.03x 1 sha256 large
job "dd on libc, 512-byte blocks" 2.5x 1 dd medium copy 512 $((100000 / share))
job "dd on libc, 64 KB blocks" 1.2x 1 dd medium copy 65536 $((10000 / share))
job "dd on libc, 1 MB blocks" 1.03x 1 dd medium copy 1048576 $((1500 / share))
job "SQLite, 100,000 inserts and queries" 1.25x 1 inserts rows.db $((100000 / share)) together
job "SQLite, 20,000, a transaction a query" 1.25x 1 inserts rows.db $((20000 / share)) apart
job "Lua, allocating heavily" 1.1x 1 trees $((100 / share))
ROUNDS=$(((ROUNDS + 1) / 2)) job "minigzip on 100 MB" 1.1x 1 minigzip -c large
