# A vendor, "Acme", with libsums. Load it after the helpers and sums.

# usage: on_host NAME
# From here on, commands go to that host's daemon, which is started if need be.
on_host() {
	export SMOD_SOCKET=$WORK/run/$1.sock STATE=$WORK/$1
	[[ ! -e $1.crt ]] || return 0
	spawn smodd --state-dir "$STATE" --socket "$SMOD_SOCKET" --backend user 2>>"$1.log"
	wait_until daemon_answers
	repotool host cert >"$1.crt"
}

begin_with_vendor() {
	work_begin
	start_daemon
	repotool host cert >host.crt
	repotool vendor init acme --name Acme
	repotool trust add acme/vendor.crt
	make_library libsums.a "$PROGRAMS/sums.c"
	write_policy sums 'on .* permit;' 'on ^multiply$ deny;' >sums.policy
}

# usage: pack [OPTION...]
pack() {
	repotool pack libsums.a --vendor acme --for host.crt -o sums.smod "$@"
}

# usage: issue FILE [OPTION...]
issue() {
	repotool license issue --vendor acme --module sums --for host.crt -o "$@"
}
