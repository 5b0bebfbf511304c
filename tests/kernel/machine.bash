# The QEMU guest: Debian's kernel, no network, and the host's programs and this tree, read-only.
# smod.ko is loaded nowhere else.

# shellcheck disable=SC2034 # for the files that load this one

KERNEL_TESTS=$(realpath "$(dirname "${BASH_SOURCE[0]}")")

# An emulator on a busy host keeps time badly, which must not look like a fault.
readonly BOOT_OPTIONS='console=ttyS0 loglevel=5 panic=-1 no_timer_check tsc=reliable nosoftlockup
	rcupdate.rcu_cpu_stall_timeout=120 mitigations=off cryptomgr.notests'
readonly DEBUG_OPTIONS='slub_debug=FZP;FZPU,kmalloc-cg-* page_poison=1 panic_on_warn=1 oops=panic
	sysctl.kernel.hung_task_panic=1 sysctl.kernel.hung_task_timeout_secs=90'
# From outside the kernel's tree, and not signed.
readonly EXPECTED_TAINT=$((1 << 12 | 1 << 13))

# Sets $KERNEL to the folder of a kernel and its smod.ko. Returns 77, with the reason in $MISSING,
# if this host can't have one.
machine_prepare() {
	local command status=0

	for command in qemu-system-x86_64 busybox; do
		MISSING="$command is missing"
		command -v "$command" >/dev/null || return 77
	done
	MISSING="busybox is not the static one"
	! ldd "$(command -v busybox)" >/dev/null 2>&1 || return 77
	KERNEL=$("$KERNEL_TESTS/fetch" 2>"$MACHINE/fetch.log") || status=$?
	MISSING=$(tail -n 1 "$MACHINE/fetch.log")
	((status == 0 || status == 77)) || cat "$MACHINE/fetch.log" >&2
	((status == 0)) || return "$status"
	"$KERNEL_TESTS/build" "$KERNEL"
}

# usage: machine_run SECONDS BOOT-OPTIONS FOLDER... <JOB
# Runs a bash script as root in a new guest, which has /smod.ko and sees these folders too. Prints
# what the script prints. The kernel's messages go to $MACHINE/console.
machine_run() {
	local root=$MACHINE/root shares=() folder tag=0

	rm -rf "$root" "$MACHINE/console"
	mkdir "$root"
	cat >"$root/job"
	cp -r "$KERNEL/modules" "$KERNEL/smod/smod.ko" "$KERNEL_TESTS/init" "$(command -v busybox)" "$root"
	for folder in /usr /etc "$(realpath "$KERNEL_TESTS/../..")" "${@:3}"; do
		echo "share$((++tag)) $folder" >>"$root/shares"
		shares+=(-virtfs
			"local,path=${folder//,/,,},mount_tag=share$tag,security_model=none,readonly=on,multidevs=remap")
	done
	(cd "$root" && find . | busybox cpio -o -H newc -R 0:0 2>/dev/null) >"$MACHINE/initrd"
	truncate -s 512M "$MACHINE/swap"
	timeout --foreground -k 10 "$1" qemu-system-x86_64 -accel tcg -cpu max,la57=off -smp 2 -m 2G \
		-nodefaults -no-user-config -nic none -display none -no-reboot \
		-kernel "$KERNEL/vmlinuz" -initrd "$MACHINE/initrd" \
		-append "${BOOT_OPTIONS//$'\n'/ } ${2//$'\n'/ }" \
		-drive "file=$MACHINE/swap,format=raw,if=virtio,cache=unsafe" "${shares[@]}" \
		-serial "file:$MACHINE/console" -serial stdio </dev/null
}

# Did the last job run to its end, on a kernel that had no complaint?
machine_stayed_well() {
	local taint

	taint=$(sed -n 's/.*job ended with status 0, taint \([0-9]*\).*/\1/p' "$MACHINE/console")
	[[ -n $taint ]] && ((!(taint & ~EXPECTED_TAINT))) &&
		! grep -qE 'WARNING: (CPU|possible)|BUG[: ]|Oops|Kernel panic|blocked for more than|self-detected stall' \
			"$MACHINE/console"
}
