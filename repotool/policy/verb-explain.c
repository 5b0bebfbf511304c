/* policy explain. It reads the stored ruling, so it shows what a handle does. */
#include <string.h>

#include "common/format.h"
#include "registry/ruling-format.h"
#include "repotool/output.h"
#include "repotool/policy/catalog.h"
#include "repotool/policy/stored.h"

static const char *const actions[] = {[RULING_DENY] = "deny",
				      [RULING_PERMIT] = "permit",
				      [RULING_ASK] = "ask",
				      [RULING_HOOK] = "call"};

static json_t *quote_line(const char *text, uint32_t line)
{
	for (; line > 1 && *text; text++)
		line -= *text == '\n';
	text += strspn(text, " \t");

	AUTO_FREE char *copy = pool_require(strndup(text, strcspn(text, "\n")));

	for (char *tab = copy; (tab = strchr(tab, '\t'));)
		*tab = ' ';
	return format_json(copy);
}

static json_t *explain(const struct stored *stored, const struct callee *callee, uint32_t index,
		       bool is_syscall)
{
	const struct ruling *ruling = (const void *)stored->ruling.data;
	const struct ruling_step *steps = ruling_part(ruling, RULING_STEPS);
	const char *state = is_syscall || callee->unjudged ? "permit" : "deny", *otherwise = state;
	json_t *rules = pool_require(json_array());

	if (index)
		state = steps[index].condition || steps[index].action > RULING_PERMIT
				? "evaluate"
				: actions[steps[index].action];
	for (; index; index = steps[index].next) {
		const struct ruling_step *step = &steps[index];

		json_array_append_new(
			rules,
			json_pack("{sI ss sb so}", "line", (json_int_t)step->line, "action",
				  actions[step->action], "conditional", step->condition != 0,
				  "text", quote_line(buffer_text(&stored->text), step->line)));
		if (!step->condition)
			otherwise = NULL;
	}
	return pool_require(json_pack(
		"{ss sI ss so ss so ss* sb sb sb}", "module", field_text(stored->module, "name"),
		"version", (json_int_t)field_number(stored->module, "version"), "policy",
		field_text(stored->policy, "name"), "function", format_json(callee->names[0]),
		"state", state, "rules", rules, "otherwise", otherwise, "withheld",
		callee->withheld, "judged", !callee->unjudged, "permissive",
		ruling_permissive(ruling)));
}

static void show(const json_t *result, const char *label)
{
	const json_t *rules = json_object_get(result, "rules");
	const char *function = field_text(result, "function"),
		   *policy = field_text(result, "policy");
	const char *state = field_text(result, "state"),
		   *otherwise = field_text(result, "otherwise");
	const char *outcome = strcmp(state, "permit") == 0 ? "permitted" : "denied";

	if (json_is_true(json_object_get(result, "withheld")))
		output_line("%s: %s is denied: the premanifest withholds it", label, function);
	else if (json_is_false(json_object_get(result, "judged")))
		output_line("%s: %s is permitted: it serves the compiler, and is never judged",
			    label, function);
	else if (!json_array_size(rules))
		output_line("%s: %s is %s by default: no rule of policy \"%s\" matches it", label,
			    function, outcome, policy);
	else if (strcmp(state, "evaluate") != 0)
		output_line("%s: %s is %s by policy \"%s\", line %lld", label, function, outcome,
			    policy, field_number(json_array_get(rules, 0), "line"));
	else
		output_line(
			"%s: %s is evaluated by policy \"%s\"; the first of these that holds decides",
			label, function, policy);
	for (size_t i = 0; i < json_array_size(rules); i++)
		output_line("  line %lld: %s", field_number(json_array_get(rules, i), "line"),
			    field_text(json_array_get(rules, i), "text"));
	if (json_array_size(rules) && *otherwise)
		output_line("  otherwise: %s", otherwise);
	if (json_is_true(json_object_get(result, "permissive")))
		output_line("  the policy is permissive, so it only logs what it would deny");
}

static uint32_t first_step(const struct ruling *ruling, uint32_t number, bool is_syscall)
{
	const uint32_t *functions = ruling_part(ruling, RULING_FUNCTIONS);
	const struct ruling_syscall *syscalls = ruling_part(ruling, RULING_SYSCALLS);

	if (!is_syscall)
		return functions[number];
	return ruling_judges_syscalls(ruling) ? syscalls[number].step : 0;
}

static int run(struct command *command, struct error *error)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	AUTO_STORED struct stored stored = {0};
	json_auto_t *manifest = NULL;
	const char *name = command->operands[1];
	bool is_syscall = command_option(command, "syscall");

	if (stored_get(command, command->operands[0], command_option(command, "name"), 0, &stored,
		       error) < 0)
		return -1;

	const char *label = stored_label(stored.module);
	json_auto_t *module = command_fetch(command, label, &manifest, NULL, error);
	struct catalog catalog = catalog_of_functions(&pool, manifest);

	if (!module)
		return -1;
	if (!ruling_valid(stored.ruling.data, stored.ruling.size, catalog.count))
		return error_set(error, ERROR_DAMAGED,
				 "the compiled policy of %s is damaged; add it again", label);
	if (is_syscall)
		catalog = catalog_of_syscalls(&pool);

	uint32_t number = 0;

	while (number < catalog.count && !callee_has_name(&catalog.callees[number], name))
		number++;
	if (number == catalog.count)
		return error_set(
			error, ERROR_NOT_FOUND, "%s has no %s \"%s\"; the nearest name is %s",
			is_syscall ? "Linux" : label, is_syscall ? "system call" : "function", name,
			catalog.count ? catalog_nearest(&catalog, name) : "none");

	json_auto_t *result = explain(
		&stored, &catalog.callees[number],
		first_step((const void *)stored.ruling.data, number, is_syscall), is_syscall);

	if (command->json)
		return output_json(result, error);
	show(result, label);
	return 0;
}

const struct verb verb_policy_explain = {
	.name = "policy explain",
	.operands = "MODULE FUNCTION",
	.summary = "name the rule that decides a function's calls",
	.least = 2,
	.most = 2,
	.reports = true,
	.options =
		(const struct verb_option[]){
			{"name", "NAME", "the policy's name, instead of \"default\""},
			{"syscall", NULL, "FUNCTION is a system call"},
			{0},
		},
	.run = run,
};
