/* The verbs for repositories. */
#include "repotool/fleet/address.h"
#include "repotool/fleet/online.h"
#include "repotool/output.h"
#include "repotool/vendor/folder.h"

const struct verb verb_push = {
	.name = "push",
	.operands = "[FILE...] oci://HOST/REPOSITORY",
	.summary = "store packages, licenses and revocation lists in an OCI registry",
	.details =
		"It signs the repository's index anew, which is all that it does without a file. Without\n"
		"--vendor it takes the one with which you packed the package.",
	.least = 1,
	.most = COMMAND_ANY_NUMBER,
	.options =
		(const struct verb_option[]){
			FOLDER_OPTIONS,
			{"revoke", "NAME@VERSION...", "have hosts revoke this version"},
			{"expires", "SPAN",
			 "when hosts stop accepting this index: 30d, or so many d, h, m or s"},
			ADDRESS_OPTIONS,
			{0},
		},
	.run = online_push,
};

static int run_add(struct command *command, struct error *error)
{
	const char *origin = command_option(command, "origin");
	CLEANUP(pool_clear) struct pool pool = {0};
	json_auto_t *reply = NULL;
	struct address address;

	if (address_of_command(command, &pool, command->operands[0], &address, error) < 0)
		return -1;
	reply = client_ask(command->client, "AddSource",
			   json_pack("{ss ss ss}", "url", address.url, "repository",
				     origin ? origin : address.repository, "options",
				     address_save(&pool, &address)),
			   error);
	if (reply)
		output_line("following %s; \"repotool sync\" fetches from it", address.url);
	return reply ? 0 : -1;
}

const struct verb verb_source_add = {
	.name = "source add",
	.operands = "oci://HOST/REPOSITORY",
	.summary = "follow a vendor's repository",
	.least = 1,
	.most = 1,
	.options =
		(const struct verb_option[]){
			ADDRESS_OPTIONS,
			{"origin", "REPOSITORY",
			 "the one that this is a copy of, if that has another path"},
			{0}},
	.run = run_add,
};

static int run_list(struct command *command, struct error *error)
{
	static const struct column columns[] = {{"URL", "url"},
						{"SERIAL", "serial"},
						{"SYNCED", "synced"},
						{"EXPIRES", "expires"},
						{0}};
	json_auto_t *reply = client_ask(command->client, "ListSources", json_object(), error);
	const json_t *sources = json_object_get(reply, "sources");

	if (!reply)
		return -1;
	return command->json ? output_json(sources, error) : output_table(sources, columns, error);
}

const struct verb verb_source_list = {
	.name = "source list",
	.summary = "list the repositories that this host follows",
	.reports = true,
	.run = run_list,
};

static int run_remove(struct command *command, struct error *error)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	json_auto_t *reply = NULL;
	struct address address;

	if (address_of_command(command, &pool, command->operands[0], &address, error) < 0)
		return -1;
	reply = client_ask(command->client, "RemoveSource", json_pack("{ss}", "url", address.url),
			   error);
	if (reply)
		output_line("no longer following %s; its modules stay", address.url);
	return reply ? 0 : -1;
}

const struct verb verb_source_remove = {
	.name = "source remove",
	.operands = "oci://HOST/REPOSITORY",
	.summary = "stop following a repository",
	.least = 1,
	.most = 1,
	.run = run_remove,
};

const struct verb verb_source_tags = {
	.name = "source tags",
	.operands = "oci://HOST/REPOSITORY",
	.summary = "list what a registry says that a repository holds",
	.least = 1,
	.most = 1,
	.reports = true,
	.options = (const struct verb_option[]){ADDRESS_OPTIONS, {0}},
	.run = online_tags,
};

const struct verb verb_sync = {
	.name = "sync",
	.summary = "fetch what is new from every source",
	.details = "It is safe to repeat and to interrupt.",
	.run = online_sync,
};
