/* The verbs on policies that the registry holds: list, show, remove, history and rollback. */
#include <err.h>
#include <stdio.h>
#include <string.h>

#include "common/format.h"
#include "repotool/output.h"
#include "repotool/policy/stored.h"

/* Calls a method on the policy that the operands name. */
static json_t *ask(struct command *command, const char *method, struct error *error)
{
	json_t *parameters = stored_parameters(command->operands[0], command->operands[1], error);

	return parameters ? client_ask(command->client, method, parameters, error) : NULL;
}

/* Adds the columns that only people need. */
static void describe(json_t *row)
{
	json_t *grants = json_object_get(row, "grants");
	bool permissive = json_is_true(json_object_get(row, "permissive"));

	json_object_set_new(row, "by", format_json(output_user(field_number(row, "uid"))));
	json_object_set_new(row, "mode", json_string(permissive ? "permissive" : "enforcing"));
	for (size_t i = 0; i < json_array_size(grants); i++)
		json_array_set_new(
			grants, i,
			format_json(output_grantee(json_string_value(json_array_get(grants, i)))));
}

static int report_rows(struct command *command, const char *method, const char *field,
		       const struct column *columns, struct error *error)
{
	json_auto_t *reply = ask(command, method, error);
	json_t *rows = json_object_get(reply, field);

	if (!reply)
		return -1;
	if (command->json)
		return output_json(rows, error);
	if (!json_array_size(rows)) {
		warnx("%s has no policy; add one with \"repotool policy add FILE\"",
		      stored_label(json_object_get(reply, "module")));
		return 0;
	}
	for (size_t i = 0; i < json_array_size(rows); i++)
		describe(json_array_get(rows, i));
	return output_table(rows, columns, error);
}

static int run_list(struct command *command, struct error *error)
{
	static const struct column columns[] = {
		{"POLICY", "name"},
		{"MODE", "mode"},
		{"REVISION", "revision"},
		{"CHANGED", "time"},
		{"BY", "by"},
		{"GRANTED TO", "grants"},
		{0},
	};

	return report_rows(command, "ListPolicies", "policies", columns, error);
}

const struct verb verb_policy_list = {
	.name = "policy list",
	.operands = "MODULE",
	.summary = "list a version's policies",
	.least = 1,
	.most = 1,
	.reports = true,
	.run = run_list,
};

static int run_history(struct command *command, struct error *error)
{
	static const struct column columns[] = {
		{"POLICY", "policy"}, {"REVISION", "revision"}, {"TIME", "time"}, {"BY", "by"},
		{"CHANGE", "action"}, {"RESTORES", "restores"}, {"MODE", "mode"}, {0},
	};

	return report_rows(command, "PolicyHistory", "history", columns, error);
}

const struct verb verb_policy_history = {
	.name = "policy history",
	.operands = "MODULE [NAME]",
	.summary = "show who changed a version's policies, and when",
	.details = "\"repotool policy show --revision N\" prints an earlier text.",
	.least = 1,
	.most = 2,
	.reports = true,
	.run = run_history,
};

static int run_show(struct command *command, struct error *error)
{
	AUTO_STORED struct stored stored = {0};
	const char *wanted = command_option(command, "revision");
	uint64_t revision = 0;

	if (wanted && (!parse_number(wanted, INT32_MAX, &revision) || !revision))
		return command_misuse(command, error,
				      "--revision takes a number from \"repotool policy history\"");
	if (stored_get(command, command->operands[0], command->operands[1], (uint32_t)revision,
		       &stored, error) < 0)
		return -1;

	const char *text = buffer_text(&stored.text);

	if (command->json) {
		json_object_set(stored.policy, "module", json_object_get(stored.module, "name"));
		json_object_set(stored.policy, "version",
				json_object_get(stored.module, "version"));
		json_object_set_new(stored.policy, "text", format_json(text));
		return output_json(stored.policy, error);
	}
	fputs(text, stdout);
	if (*text && text[strlen(text) - 1] != '\n')
		putchar('\n');
	if (stored.code_withheld)
		puts("// C++ follows here, which only administrators may read.");
	return 0;
}

const struct verb verb_policy_show = {
	.name = "policy show",
	.operands = "MODULE [NAME]",
	.summary = "print a policy",
	.least = 1,
	.most = 2,
	.reports = true,
	.options = (const struct verb_option[]){{"revision", "N", "print it as it was then"}, {0}},
	.run = run_show,
};

static int run_remove(struct command *command, struct error *error)
{
	json_auto_t *reply = ask(command, "RemovePolicy", error);

	if (!reply)
		return -1;
	if (command->json)
		return output_json(reply, error);
	output_line("removed policy \"%s\" of %s", command->operands[1],
		    stored_label(json_object_get(reply, "module")));
	return 0;
}

const struct verb verb_policy_remove = {
	.name = "policy remove",
	.operands = "MODULE NAME",
	.summary = "remove a policy, at once",
	.details =
		"Programs that use it end with status 126. \"repotool policy rollback\" undoes it.",
	.least = 2,
	.most = 2,
	.reports = true,
	.run = run_remove,
};

static int run_rollback(struct command *command, struct error *error)
{
	json_auto_t *reply = ask(command, "RollbackPolicy", error);
	const char *name = command->operands[1] ? command->operands[1] : "default";

	if (!reply)
		return -1;
	if (command->json)
		return output_json(reply, error);

	const char *label = stored_label(json_object_get(reply, "module"));

	if (json_is_object(json_object_get(reply, "policy")))
		output_line("rolled policy \"%s\" of %s back to revision %lld", name, label,
			    field_number(reply, "restores"));
	else
		output_line("rolled policy \"%s\" of %s back; it is removed again", name, label);
	return 0;
}

const struct verb verb_policy_rollback = {
	.name = "policy rollback",
	.operands = "MODULE [NAME]",
	.summary = "undo the last change of a policy, at once",
	.details = "A second rollback goes one change further back.",
	.least = 1,
	.most = 2,
	.reports = true,
	.run = run_rollback,
};
