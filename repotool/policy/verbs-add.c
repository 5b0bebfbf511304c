/* The verbs that compile a policy: add, check and copy. */
#include <err.h>
#include <string.h>

#include "registry/name.h"
#include "repotool/output.h"
#include "repotool/policy/draft.h"
#include "repotool/policy/stored.h"

/* Compiles for the version that the header names, and returns that version. */
static json_t *compile(struct command *command, struct policy_draft *draft, struct error *error)
{
	const struct policy *policy = &draft->policy;
	const char *operand = policy->version ? pool_format(&draft->pool, "%s@%u", policy->module,
							    policy->version)
					      : policy->module;
	json_auto_t *manifest = NULL;
	json_auto_t *module = command_fetch(command, operand, &manifest, NULL, error);

	if (!module && error->kind == ERROR_NOT_FOUND) {
		source_error(&draft->source, policy->module_where, "%s", error->text);
		error->text[0] = '\0';
	}
	if (!module ||
	    draft_compile(draft, field_text(module, "name"),
			  (uint32_t)field_number(module, "version"), manifest, error) < 0)
		return NULL;
	return TAKE(module);
}

static void report_stored(const json_t *reply)
{
	const json_t *policy = json_object_get(reply, "policy");
	const char *label = stored_label(json_object_get(reply, "module"));
	const char *name = field_text(policy, "name");
	const char *note = json_is_true(json_object_get(policy, "permissive"))
				   ? "; it is permissive, so it only logs what it would deny"
				   : "";

	if (json_is_true(json_object_get(reply, "unchanged")))
		output_line("policy \"%s\" of %s is unchanged%s", name, label, note);
	else if (json_is_true(json_object_get(reply, "replaced")))
		output_line("replaced policy \"%s\" of %s%s", name, label, note);
	else
		output_line("added policy \"%s\" to %s%s", name, label, note);
}

static int run_add(struct command *command, struct error *error)
{
	AUTO_DRAFT struct policy_draft draft = {.permissive =
							command_option(command, "permissive")};
	const char *name = command_option(command, "name");
	json_auto_t *module = NULL;
	json_auto_t *reply = NULL;

	if (name && name_check_policy(name, error) < 0)
		return -1;
	if (draft_read(&draft, command->operands[0], error) < 0)
		return -1;
	module = compile(command, &draft, error);
	reply = module ? stored_put(command, &draft, module, name, error) : NULL;
	if (!reply)
		return -1;
	if (command->json)
		return output_json(reply, error);
	report_stored(reply);
	return 0;
}

const struct verb verb_policy_add = {
	.name = "policy add",
	.operands = "FILE",
	.summary = "add or replace a policy, at once",
	.details = "The file's header names the module. A replaced policy stays in the history.",
	.least = 1,
	.most = 1,
	.reports = true,
	.options =
		(const struct verb_option[]){
			{"name", "NAME", "the policy's name, instead of \"default\""},
			{"permissive", NULL, "deny nothing, and log what would be denied"},
			{0},
		},
	.run = run_add,
};

static int run_check(struct command *command, struct error *error)
{
	AUTO_DRAFT struct policy_draft draft = {0};
	json_auto_t *module = NULL;

	if (draft_read(&draft, command->operands[0], error) < 0)
		return -1;

	json_auto_t *status = client_ask(command->client, "Status", json_object(), error);

	if (!status)
		warnx("warning: only the rules' syntax was checked: %s", error->text);
	else if (!(module = compile(command, &draft, error)))
		return -1;

	size_t rules = draft.policy.rule_count;
	unsigned warnings = draft.source.warnings + !status;

	if (command->json) {
		json_auto_t *result = pool_require(
			json_pack("{ss sO? sI si}", "module",
				  module ? field_text(module, "name") : draft.policy.module,
				  "version", json_object_get(module, "version"), "rules",
				  (json_int_t)rules, "warnings", (int)warnings));

		return output_json(result, error);
	}
	output_line("the policy for %s is valid, with %zu rule%s",
		    module ? stored_label(module) : draft.policy.module, rules,
		    rules == 1 ? "" : "s");
	return 0;
}

const struct verb verb_policy_check = {
	.name = "policy check",
	.operands = "FILE",
	.summary = "check a policy, and change nothing",
	.details = "Warnings go to standard error, and leave the status 0.",
	.least = 1,
	.most = 1,
	.reports = true,
	.run = run_check,
};

/* Makes a draft of a stored policy, with a header that names the target. */
static int redraft(struct command *command, const char *from, const char *name,
		   const json_t *target, struct policy_draft *draft, struct error *error)
{
	AUTO_STORED struct stored stored = {0};
	const char *label = pool_format(&draft->pool, "%s/%s", from, name), *text;

	if (stored_get(command, from, name, 0, &stored, error) < 0)
		return -1;
	if (stored.code_withheld)
		return error_set(error, ERROR_DENIED,
				 "only an administrator may copy a policy; run this as root");
	draft->permissive = json_is_true(json_object_get(stored.policy, "permissive"));
	text = buffer_text(&stored.text);
	if (draft_parse(draft, label, text, error) < 0)
		return -1;
	text = pool_format(&draft->pool, "%.*s%s %lld%s", (int)(draft->policy.module_where - text),
			   text, field_text(target, "name"), field_number(target, "version"),
			   draft->policy.module_end);
	if (draft_parse(draft, label, text, error) < 0)
		return -1;
	json_auto_t *module = compile(command, draft, error);

	return module ? 0 : -1;
}

/* Compiles all before it stores any, so that a mistake in one changes nothing. */
static int copy_all(struct command *command, const char *from, const json_t *names,
		    const json_t *target, struct policy_draft *drafts, struct error *error)
{
	json_auto_t *replies = pool_require(json_array());

	for (size_t i = 0; i < json_array_size(names); i++)
		if (redraft(command, from, json_string_value(json_array_get(names, i)), target,
			    &drafts[i], error) < 0)
			return -1;
	for (size_t i = 0; i < json_array_size(names); i++) {
		json_t *reply = stored_put(command, &drafts[i], target,
					   json_string_value(json_array_get(names, i)), error);

		if (!reply)
			return -1;
		if (!command->json)
			report_stored(reply);
		if (json_array_append_new(replies, reply) < 0)
			return error_memory(error);
	}
	return command->json ? output_json(replies, error) : 0;
}

static int run_copy(struct command *command, struct error *error)
{
	json_auto_t *manifest = NULL;
	json_auto_t *listing = command_ask_module(command, "ListPolicies", error);
	json_auto_t *target =
		listing ? command_fetch(command, command->operands[1], &manifest, NULL, error)
			: NULL;
	const json_t *origin = json_object_get(listing, "module");
	const char *only = command_option(command, "name");

	if (!target)
		return -1;

	CLEANUP(pool_clear) struct pool pool = {0};
	const char *from = pool_format(&pool, "%s", stored_label(origin));
	json_auto_t *names =
		only ? json_pack("[s]", only) : json_incref(json_object_get(origin, "policies"));
	size_t count = json_array_size(names);

	if (strcmp(from, stored_label(target)) == 0)
		return error_set(error, ERROR_INVALID,
				 "both operands mean %s; name the old version as NAME@VERSION",
				 from);
	if (!count)
		return error_set(error, ERROR_NOT_FOUND,
				 "%s has no such policy to copy; see \"repotool list\"", from);

	struct policy_draft *drafts = pool_alloc(&pool, count, sizeof(*drafts));
	int result = copy_all(command, from, names, target, drafts, error);

	for (size_t i = 0; i < count; i++)
		draft_free(&drafts[i]);
	return result;
}

const struct verb verb_policy_copy = {
	.name = "policy copy",
	.operands = "FROM TO",
	.summary = "carry a version's policies over to another",
	.details = "Each is compiled again, and warns of names that the new version lacks.",
	.least = 2,
	.most = 2,
	.reports = true,
	.options = (const struct verb_option[]){{"name", "NAME", "copy only this policy"}, {0}},
	.run = run_copy,
};
