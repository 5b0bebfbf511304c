/* The verbs for the host's key and for the modules' sealed keys. */
#include "repotool/keys.h"

#include <stdio.h>
#include <string.h>

#include "common/log.h"
#include "repotool/output.h"

int keys_set_uri(json_t *parameters, const char *uri, struct error *error)
{
	AUTO_FREE char *absolute = uri ? realpath(uri, NULL) : NULL;

	if (uri && !absolute && !strchr(uri, ':'))
		return error_system(error, "cannot find the key %s", uri);
	return command_set_text(parameters, "key", absolute ? absolute : uri, error);
}

/* Takes over the reply. */
static int print_pem(const struct command *command, json_t *answer, const char *field,
		     struct error *error)
{
	json_auto_t *reply = answer;

	if (!reply)
		return -1;
	if (command->json)
		return output_json(reply, error);
	fputs(field_text(reply, field), stdout);
	return 0;
}

static int run_host_cert(struct command *command, struct error *error)
{
	return print_pem(command,
			 client_ask(command->client, "HostCertificate", json_object(), error),
			 "certificate", error);
}

const struct verb verb_host_cert = {
	.name = "host cert",
	.operands = "",
	.summary = "print the host's certificate, as PEM",
	.reports = true,
	.run = run_host_cert,
};

static int run_host_rotate(struct command *command, struct error *error)
{
	const char *uri = command_option(command, "to");
	json_auto_t *parameters = json_object();
	json_auto_t *reply = NULL;
	long long count;

	if (keys_set_uri(parameters, uri, error) < 0)
		return -1;
	reply = client_ask(command->client, "RotateHostKey", TAKE(parameters), error);
	if (!reply)
		return -1;
	count = field_number(reply, "resealed");
	if (command->json && output_json(reply, error) < 0)
		return -1;
	if (!command->json)
		output_line("resealed %lld key%s to the new host key %.16s", count,
			    count == 1 ? "" : "s", field_text(reply, "key_id"));
	if (uri)
		log_warning("from now on, start smodd with this key as its --host-key");
	log_info("make a new backup, and keep the new key too; older backups need the old key");
	return 0;
}

const struct verb verb_host_rotate = {
	.name = "host rotate",
	.operands = "",
	.summary = "replace the host key, and reseal every key",
	.details = "An old host.key moves to retired/ in the state folder, for older backups.",
	.reports = true,
	.options =
		(const struct verb_option[]){
			{"to", "URI",
			 "use this key (a file, pkcs11: or handle:) instead of making one"},
			{0}},
	.run = run_host_rotate,
};

static int run_key_export(struct command *command, struct error *error)
{
	return print_pem(command, command_ask_module(command, "ExportKey", error), "sealed_key",
			 error);
}

const struct verb verb_key_export = {
	.name = "key export",
	.operands = "MODULE",
	.summary = "print a version's sealed key, as CMS in PEM",
	.details = "Only the host key opens it: openssl cms -decrypt -inform PEM -inkey host.key",
	.least = 1,
	.most = 1,
	.reports = true,
	.run = run_key_export,
};
