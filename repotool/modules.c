/* The verbs that show modules and change their state. */
#include <stdio.h>
#include <string.h>

#include "registry/name.h"
#include "repotool/command.h"
#include "repotool/output.h"
#include "repotool/vendor/package.h"

static int run_list(struct command *command, struct error *error)
{
	static const struct column columns[] = {
		{"NAME", "name"},
		{"VERSION", "version"},
		{"STATE", "state"},
		{"MODE", "mode"},
		{"FUNCTIONS", "functions"},
		{"POLICIES", "policies"},
		{0},
	};
	json_auto_t *reply = command->operand_count
				     ? command_ask_module(command, "List", error)
				     : client_ask(command->client, "List", json_object(), error);
	const json_t *versions = json_object_get(reply, "versions");

	if (!reply)
		return -1;
	return command->json ? output_json(versions, error)
			     : output_table(versions, columns, error);
}

const struct verb verb_list = {
	.name = "list",
	.operands = "[NAME]",
	.summary = "list the versions in the registry",
	.most = 1,
	.reports = true,
	.run = run_list,
};

static void print_grants(const json_t *grants)
{
	for (size_t i = 0; i < json_array_size(grants); i++) {
		const json_t *grant = json_array_get(grants, i);
		bool everywhere = !json_object_get(grant, "version");

		output_line("grant:       %s to %s%s", field_text(grant, "policy"),
			    output_grantee(field_text(grant, "grantee")),
			    everywhere ? ", on every version" : "");
	}
}

static int show_version(struct command *command, struct error *error)
{
	static const struct column fields[] = {
		{"name", "name"},	    {"version", "version"},
		{"state", "state"},	    {"reason", "reason"},
		{"mode", "mode"},	    {"soname", "soname"},
		{"functions", "functions"}, {"size", "size"},
		{"digest", "digest"},	    {"source", "source"},
		{"vendor", "vendor"},	    {"licensor", "licensor"},
		{"imported", "imported"},   {"imported by", "importer"},
		{"policies", "policies"},   {0},
	};
	json_auto_t *reply = command_ask_module(command, "Show", error);
	json_t *module = json_object_get(reply, "module");
	json_t *grants = json_object_get(reply, "grants");

	if (!reply)
		return -1;
	if (command->json) {
		if (json_object_set(module, "grants", grants) < 0)
			return error_memory(error);
		return output_json(module, error);
	}
	if (command_set_text(module, "importer", output_user(field_number(module, "imported_by")),
			     error) < 0 ||
	    output_record(module, fields, error) < 0)
		return -1;
	print_grants(grants);
	return 0;
}

static int run_show(struct command *command, struct error *error)
{
	return (package_is_at(command->operands[0]) ? package_show : show_version)(command, error);
}

const struct verb verb_show = {
	.name = "show",
	.operands = "MODULE",
	.summary = "show one version in full",
	.details =
		"Given a package's file, it shows what that holds, who signed it and which hosts can open it.",
	.least = 1,
	.most = 1,
	.reports = true,
	.run = run_show,
};

static int run_functions(struct command *command, struct error *error)
{
	static const struct column columns[] = {
		{"NUMBER", "number"}, {"NAME", "name"},	      {"KIND", "kind"},
		{"MEMBER", "member"}, {"ALIASES", "aliases"}, {0},
	};
	bool all = command_option(command, "all");
	json_auto_t *manifest = NULL;
	json_auto_t *rows = json_array();
	json_auto_t *module = command_fetch(command, command->operands[0], &manifest, NULL, error);
	const json_t *functions = json_object_get(manifest, "functions");

	if (!module)
		return -1;
	for (size_t number = 0; number < json_array_size(functions); number++) {
		json_t *function = json_array_get(functions, number);

		if (!all && strcmp(field_text(function, "kind"), "global") != 0)
			continue;
		if (json_object_set_new(function, "number", json_integer((json_int_t)number)) < 0 ||
		    json_array_append(rows, function) < 0)
			return error_memory(error);
	}
	return command->json ? output_json(rows, error) : output_table(rows, columns, error);
}

const struct verb verb_functions = {
	.name = "functions",
	.operands = "MODULE",
	.summary = "list the functions that programs can call",
	.least = 1,
	.most = 1,
	.reports = true,
	.options = (const struct verb_option[]){{"all", NULL, "also the local and withheld ones"},
						{0}},
	.run = run_functions,
};

/* Prints what Revoke or Reinstate did to each version. */
static int report_states(const struct command *command, const json_t *reply, const char *done,
			 struct error *error)
{
	const json_t *versions = json_object_get(reply, "versions");

	if (command->json)
		return output_json(versions, error);
	for (size_t i = 0; i < json_array_size(versions); i++) {
		const json_t *version = json_array_get(versions, i);
		const char *name = field_text(version, "name");
		long long number = field_number(version, "version");

		if (json_is_true(json_object_get(version, "changed")))
			output_line("%s %s@%lld", done, name, number);
		else
			output_line("%s@%lld is already %s; nothing changed", name, number,
				    field_text(version, "state"));
	}
	return 0;
}

static int run_revoke(struct command *command, struct error *error)
{
	json_auto_t *parameters = command_module(command->operands[0], error);
	json_auto_t *reply = NULL;

	if (!parameters ||
	    command_set_text(parameters, "reason", command_option(command, "reason"), error) < 0)
		return -1;
	reply = client_ask(command->client, "Revoke", TAKE(parameters), error);
	return reply ? report_states(command, reply, "revoked", error) : -1;
}

const struct verb verb_revoke = {
	.name = "revoke",
	.operands = "MODULE",
	.summary = "stop every use of a module, at once",
	.details = "A bare name means every version. Running programs end with status 126.",
	.least = 1,
	.most = 1,
	.reports = true,
	.options = (const struct verb_option[]){{"reason", "TEXT", "what its users are told"}, {0}},
	.run = run_revoke,
};

static int run_reinstate(struct command *command, struct error *error)
{
	json_auto_t *reply = command_ask_module(command, "Reinstate", error);

	return reply ? report_states(command, reply, "reinstated", error) : -1;
}

const struct verb verb_reinstate = {
	.name = "reinstate",
	.operands = "MODULE",
	.summary = "undo a revocation",
	.details = "A bare name means every version.",
	.least = 1,
	.most = 1,
	.reports = true,
	.run = run_reinstate,
};

/* Asks only if the removal would succeed, so that nobody says yes in vain. */
static int confirm_removal(struct command *command, json_t *parameters, struct error *error)
{
	json_t *trial = json_copy(parameters);
	char question[NAME_SIZE + 128];
	json_auto_t *reply = NULL;
	const json_t *module;

	if (json_object_set_new(trial, "dry_run", json_true()) < 0) {
		json_decref(trial);
		return error_memory(error);
	}
	reply = client_ask(command->client, "Remove", trial, error);
	if (!reply)
		return -1;
	module = json_object_get(reply, "module");
	snprintf(question, sizeof(question),
		 "Remove %s@%lld with its policies, and destroy its key? This cannot be undone.",
		 field_text(module, "name"), field_number(module, "version"));
	return command_confirm(question, error);
}

static int run_remove(struct command *command, struct error *error)
{
	json_auto_t *parameters = command_module(command->operands[0], error);
	json_auto_t *reply = NULL;
	const json_t *module;

	if (!parameters)
		return -1;
	if (!json_object_get(parameters, "version"))
		return command_misuse(command, error, "remove needs a version, as in %s@1",
				      command->operands[0]);
	if (!command_option(command, "yes") && confirm_removal(command, parameters, error) < 0)
		return -1;
	reply = client_ask(command->client, "Remove", TAKE(parameters), error);
	if (!reply)
		return -1;
	module = json_object_get(reply, "module");
	if (command->json)
		return output_json(module, error);
	output_line("removed %s@%lld and destroyed its key", field_text(module, "name"),
		    field_number(module, "version"));
	return 0;
}

const struct verb verb_remove = {
	.name = "remove",
	.operands = "NAME@VERSION",
	.summary = "delete a version and destroy its key",
	.details = "Refused while programs run on it. Its number is never used again.",
	.least = 1,
	.most = 1,
	.reports = true,
	.options = (const struct verb_option[]){{"yes", NULL, "do not ask first"}, {0}},
	.run = run_remove,
};
