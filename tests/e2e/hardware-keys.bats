#!/usr/bin/env bats
# Host keys in a PKCS #11 token (SoftHSM) and in a TPM (swtpm), each made afresh in the test's folder.
# shellcheck disable=SC2154

load helpers
load tally

SOFTHSM=/usr/lib/softhsm/libsofthsm2.so
PIN='pin;4711'

make_token() {
	mkdir tokens
	echo "directories.tokendir = $WORK/tokens" >softhsm.conf
	export SOFTHSM2_CONF=$WORK/softhsm.conf
	softhsm2-util --init-token --free --label smod --pin "$PIN" --so-pin officer
	echo "$PIN" >pin
}

# usage: token_key LABEL ID TYPE USAGE-OPTION...
token_key() {
	pkcs11-tool --module "$SOFTHSM" --login --pin "$PIN" --keypairgen --label "$1" --id "$2" \
		--key-type "${@:3}"
}

token_uri() {
	echo "pkcs11:token=smod;object=$1?module-path=$SOFTHSM&${2:-pin-source=file:$WORK/pin}"
}

start_tpm() {
	mkdir tpm
	spawn swtpm socket --tpm2 --tpmstate dir=tpm --flags not-need-init,startup-clear \
		--server "type=unixio,path=$WORK/tpm/socket" \
		--ctrl "type=unixio,path=$WORK/tpm/socket.ctrl" >swtpm.log 2>&1
	export TPM2OPENSSL_TCTI=swtpm:path=$WORK/tpm/socket TPM2TOOLS_TCTI=swtpm:path=$WORK/tpm/socket
	wait_until tpm2_getrandom --hex 1
}

# usage: assert_serves_from URI
assert_serves_from() {
	start_daemon --host-key "$1"
	import_tally 1
	stop_daemon
	start_daemon --host-key "$1"
	assert_tally_runs 1
	repotool verify
	refute grep -r 'PRIVATE KEY' "$STATE"
}

@test "the host key can be an elliptic-curve key in a token" {
	make_token
	token_key host 01 EC:prime256v1 --usage-sign --usage-derive
	assert_serves_from "$(token_uri host)"
}

@test "the host key can be an RSA key in a token, with the PIN in the URI" {
	make_token
	token_key host 01 rsa:2048 --usage-sign --usage-decrypt
	assert_serves_from "$(token_uri host pin-value=pin%3b4711)"
}

@test "a token's refusals are explained, and never show the PIN" {
	make_token
	token_key signer 01 EC:prime256v1 --usage-sign
	assert_start_refused "must be allowed to derive" --host-key "$(token_uri signer)"
	assert_start_refused "not found" --host-key "$(token_uri absent pin-value=pin%3b4711)"
	refute_contains "$stderr" 4711
	assert_start_refused "PIN incorrect" --host-key "$(token_uri signer pin-value=not4712)"
	refute_contains "$stderr" 4712
}

@test "host rotate moves from a file into a token, and on to another key there" {
	make_token
	token_key first 01 EC:prime256v1 --usage-sign --usage-derive
	token_key second 02 EC:prime256v1 --usage-sign --usage-derive
	start_daemon
	import_tally 1
	repotool host rotate --to "$(token_uri first)"
	repotool backup backup
	repotool host rotate --to "$(token_uri second)"
	repotool verify
	repotool restore backup --host-key "$(token_uri first)"
	repotool verify
	stop_daemon
	assert_start_refused "wrong host key" --host-key "$(token_uri first)"
	start_daemon --host-key "$(token_uri second)"
	assert_tally_runs 1
}

@test "the host key can be an elliptic-curve key that a TPM has wrapped" {
	start_tpm
	openssl genpkey -provider tpm2 -algorithm EC -pkeyopt group:P-256 -out host.tss
	assert_serves_from host.tss

	openssl genpkey -quiet -algorithm EC -pkeyopt group:P-256 -out file.key
	repotool host rotate --to file.key
	repotool host rotate --to host.tss
	repotool verify
}

@test "the host key can be a TPM's persistent RSA key" {
	start_tpm
	tpm2_createprimary -Q -G rsa2048:null:null -c key.context \
		-a 'fixedtpm|fixedparent|sensitivedataorigin|userwithauth|decrypt|sign'
	tpm2_evictcontrol -Q -c key.context 0x81000010
	tpm2_flushcontext -t
	assert_start_refused "the TPM has no key" --host-key handle:0x81000011
	assert_serves_from handle:0x81000010
}

@test "a TPM that does not answer is an error" {
	TPM2OPENSSL_TCTI=swtpm:path=$WORK/absent \
		assert_start_refused "cannot reach the TPM" --host-key handle:0x81000010
}
