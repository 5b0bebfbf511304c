# OCI registries on loopback. Load it after the helpers.

export no_proxy=127.0.0.1

# usage: fetch_registry FOLDER
# It is unpacked and not installed, since its package would start a service.
fetch_registry() {
	REGISTRY=$1/docker-registry
	export REGISTRY
	"$TESTS/../scripts/package-file" docker-registry /usr/bin/docker-registry >"$REGISTRY"
	chmod +x "$REGISTRY"
}

# usage: start_registry NAME [VARIABLE=VALUE...]
# Its files are in the folder NAME, and its port is then in $PORT.
start_registry() {
	printf '%s\n' 'version: 0.1' "storage: {filesystem: {rootdirectory: $WORK/$1}}" \
		'http: {addr: "127.0.0.1:0"}' >"$1.yml"
	spawn env "${@:2}" "$REGISTRY" serve "$1.yml" >"$1.log" 2>&1
	wait_until grep -q 'listening on' "$1.log"
	PORT=$(sed -n 's/.*listening on 127.0.0.1:\([0-9]*\).*/\1/p' "$1.log")
}

# usage: log_in PORT PASSWORD
log_in() {
	export REGISTRY_AUTH_FILE=$WORK/auth.json
	jq -n --arg auth "$(printf 'user:%s' "$2" | base64)" "{auths: {\"127.0.0.1:$1\": {\$auth}}}" >auth.json
}

# Puts registry-front.py before the registry at $PORT, and logs in there.
start_front() {
	spawn python3 "$PROGRAMS/registry-front.py" "$PORT" "$WORK" >front.port 2>front.log
	wait_until test -s front.port
	PORT=$(<front.port)
	log_in "$PORT" secret
}
