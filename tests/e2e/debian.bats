#!/usr/bin/env bats
# The Debian packages, in a fresh root. The tests follow one another.

load helpers
load ../kernel/machine

# The guest is emulated.
export BATS_TEST_TIMEOUT=600

setup_file() {
	work_begin
	export ROOT=$WORK/root
	"$TESTS/../scripts/deb" packages
}

teardown_file() {
	work_end
}

setup() {
	cd "$WORK" || return
}

teardown() {
	:
}

# usage: in_root SCRIPT
# Its mounts and its processes end with it.
in_root() {
	# shellcheck disable=SC2016
	unshare --mount --pid --fork --kill-child bash -ec '
		mount -t proc none "$ROOT/proc"
		exec env -i PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive \
			chroot "$ROOT" bash -ec "$1"' bash "$1"
}

require_installed() {
	[[ -e installed ]] || skip "needs the root that an earlier test makes"
}

@test "lintian finds nothing in the packages" {
	assert_equal "$(find packages -name '*.deb' | wc -l)" 4
	lintian --allow-root --fail-on error,warning packages/*.deb
}

@test "every command has a manual page" {
	local command pages

	pages=$(for package in packages/*.deb; do dpkg-deb -c "$package"; done | grep share/man/)
	for command in "$SMOD_PREFIX"/{bin,sbin}/*; do
		assert_contains "$pages" "/${command##*/}."
	done
}

@test "apt installs them into a fresh Debian, and the main job works there" {
	local release mirror

	require_root
	unshare --mount --pid --fork true || skip "needs namespaces"
	release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
	# shellcheck disable=SC2016
	mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Codename: $release" | head -n 1)
	[[ -n $mirror ]] || skip "APT knows no Debian mirror; run apt-get update"

	mkdir -p "$ROOT/etc/dpkg/dpkg.cfg.d"
	echo force-unsafe-io >"$ROOT/etc/dpkg/dpkg.cfg.d/no-sync"
	unshare --mount debootstrap --variant=minbase "$release" "$ROOT" "$mirror" >debootstrap.log
	# The host's own sources, so that the headers are those of the guest's kernel.
	# shellcheck disable=SC2016
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' | sort -u >"$ROOT/etc/apt/sources.list"
	cp /etc/hosts "$ROOT/etc"
	cp -r packages "$TESTS/debian" "$ROOT"
	in_root 'apt-get -qq update
		apt-get -qq install --no-install-recommends /packages/*.deb linux-headers-amd64 \
			pkgconf sqlite3 systemd zlib1g-dev >/dev/null
		dkms status | grep "secmodule.*installed"'
	in_root 'smodd &
		until repotool status >/dev/null 2>&1; do kill -0 $!; sleep 0.1; done
		/debian/main-job
		kill $! && wait $!'
	touch installed
}

@test "systemd-analyze accepts the units, and finds the daemon confined" {
	require_installed
	assert_equal "$(in_root 'systemd-analyze verify --man=no /lib/systemd/system/smod*' 2>&1)" ""
	in_root 'systemd-analyze security --offline=true --threshold=30 /lib/systemd/system/smodd.service'
}

@test "under systemd the daemon starts on demand on each backend, and programs outlive an upgrade" {
	local status=0

	require_installed
	# shellcheck disable=SC2034 # the machine's functions read it
	MACHINE=$(mktemp -d "$WORK/machine.XXXXXX")
	machine_prepare || status=$?
	((status != 77)) || skip "$MISSING"
	((status == 0))
	cat >"$ROOT/etc/systemd/system/trial.service" <<-EOF
		[Unit]
		DefaultDependencies=no
		Wants=smodd.service
		After=smodd.service
		SuccessAction=exit-force
		FailureAction=exit-force
		[Service]
		Type=oneshot
		ExecStart=/debian/under-systemd
		StandardOutput=file:/srv/trial.log
	EOF
	machine_run 500 '' "$ROOT" >output <<-EOF
		mkdir /tmp/{changes,work,root}
		mount -t overlay -o lowerdir=$ROOT,upperdir=/tmp/changes,workdir=/tmp/work none /tmp/root
		cd /tmp/root
		mount --rbind /dev dev
		container=other unshare --mount --pid --fork sh -c \
			'mount --move . / && exec chroot . /lib/systemd/systemd --unit=trial.service' || true
		cat srv/trial.log
	EOF
	cat output
	grep -q '^shown: an upgrade' output
	machine_stayed_well
}

@test "removing the packages keeps the registry and the keys" {
	require_installed
	in_root 'apt-get -qq purge secmodule secmodule-sdk secmodule-dkms' >output
	[[ ! -e $ROOT/usr/sbin/smodd && -s $ROOT/var/lib/smod/host.key && -s $ROOT/var/lib/smod/registry.db ]]
	assert_contains "$(<output)" "still in /var/lib/smod"
}
