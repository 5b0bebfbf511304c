# For tests/run, the benchmark and the fixture's script: a throwaway installation that other users
# can reach, even if the checkout is in a private folder.

# Makes $SCRATCH, which goes when the script ends.
make_scratch() {
	umask 022
	SCRATCH=$(mktemp -d /tmp/smod.XXXXXX)
	chmod 755 "$SCRATCH"
	trap 'rm -rf "$SCRATCH"' EXIT
}

# Builds, and installs into $SCRATCH/plain.
install_plain() {
	"$SOURCE/scripts/build"
	"$SOURCE/scripts/install" "$SCRATCH/plain"
	mkdir -p "$SCRATCH/plain"
	export SMOD_PREFIX=$SCRATCH/plain
}

# Makes $SCRATCH/sanitized: the plain installation, with the daemon and the commands built under
# ASan and UBSan. The handle and the client runtime have no C library for a sanitizer to use.
install_sanitized() {
	local built installed
	local -A commands

	"$SOURCE/scripts/build" --sanitize build.ninja
	while IFS=$'\t' read -r built installed; do
		commands[${built##*/build-sanitize/}]=$installed
	done < <(meson introspect --installed "$SOURCE/build-sanitize" | jq -r 'to_entries[] |
		select((.key | contains("/build-sanitize/")) and (.value | test("^/s?bin/"))) |
		[.key, .value] | @tsv')
	"$SOURCE/scripts/build" --sanitize build.ninja "${!commands[@]}"
	cp -a "$SCRATCH/plain" "$SCRATCH/sanitized"
	for built in "${!commands[@]}"; do
		cp "$SOURCE/build-sanitize/$built" "$SCRATCH/sanitized${commands[$built]}"
	done
}

SOURCE=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
