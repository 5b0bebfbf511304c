#!/bin/bash
# The cost of an import, and how it grows with the archive.
# shellcheck source=measure.bash
source "$(dirname "$0")/measure.bash"

# usage: import_as_new MEASURE FILE
# Under a new name each time, so that the daemon has all of its work to do.
import_as_new() {
	"$1" repotool import "$2" --name "lib${EPOCHREALTIME/./}" 2>/dev/null
}

# Ten copies of libc, each with symbols of its own.
make_tenfold() {
	local copy

	for copy in {0..9}; do
		objcopy --prefix-symbols="copy${copy}_" "$libc" "copy$copy.a"
		echo "INPUT(copy$copy.a)"
	done >tenfold.a
}

libc=$(system_library libc.a)
start_daemon
make_tenfold

measure "import libc.a" ms 2000 "import_as_new elapsed_ms $libc"
measure "import libc.a: repotool's memory" MB 100 "import_as_new peak_mb $libc"
record "import libc.a: the daemon's memory" MB 100 \
	"$(awk '/^VmHWM/ { print $2 / 1024 }' "/proc/$DAEMON_PID/status")"
ROUNDS=$(((ROUNDS + 1) / 2)) measure "import ten times libc.a" ms 10x 'import_as_new elapsed_ms tenfold.a' \
	once 'import_as_new elapsed_ms copy0.a'
ROUNDS=1 measure "import ten times libc.a: memory" MB 10x 'import_as_new peak_mb tenfold.a' \
	once 'import_as_new peak_mb copy0.a'
