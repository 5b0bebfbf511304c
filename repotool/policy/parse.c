/* Parses a policy's header and rules. */
#include <string.h>

#include "common/bounds.h"
#include "registry/name.h"
#include "repotool/policy/condition.h"

static int parse_header(struct scanner *scanner, struct policy *policy)
{
	struct error problem;

	if (!scan_accept(scanner, "secmodule") || !scan_accept(scanner, "policy"))
		return scan_expected(scanner, "the header, \"secmodule policy MODULE\"");
	policy->module_where = scanner->start;
	policy->module = scan_name(scanner);
	if (!policy->module)
		return scan_expected(scanner, "the module's name");
	if (name_check_module(policy->module, &problem) < 0)
		return source_error(scanner->source, policy->module_where, "%s", problem.text);
	if (scan_accept(scanner, "@") || scanner->kind == TOKEN_NUMBER) {
		const char *where = scanner->start;

		if (name_parse_version(scan_take(scanner), &policy->version, &problem) < 0)
			return source_error(scanner->source, where, "%s", problem.text);
	}
	policy->module_end = scanner->before;
	return scan_accept(scanner, "{") ? 0 : scan_expected(scanner, "\"{\"");
}

static int parse_hook(struct scanner *scanner, struct policy *policy, struct rule *rule)
{
	struct pool *pool = scanner->source->pool;
	const char *name = NULL;

	do {
		if (scanner->kind != TOKEN_WORD || (name && strlen(name) > NAME_SIZE))
			return scan_expected(scanner, "the name of a C++ function");
		name = name ? pool_format(pool, "%s::%s", name, scan_take(scanner))
			    : scan_take(scanner);
	} while (scan_accept(scanner, "::"));

	while (rule->detail < policy->hook_count &&
	       strcmp(policy->hooks[rule->detail].name, name) != 0)
		rule->detail++;
	if (rule->detail == policy->hook_count)
		POOL_PUSH(pool, policy->hooks, policy->hook_count, (struct hook){name, rule->line});
	return 0;
}

static int parse_errno(struct scanner *scanner, struct rule *rule)
{
	const char *where = scanner->start;
	int64_t number;

	if (condition_parse_constant(scanner, &number) < 0)
		return -1;
	if (number < 1 || number > RULING_ERRNO_MAX)
		return source_error(scanner->source, where,
				    "errno is a name such as EACCES, or a number from 1 to %d",
				    RULING_ERRNO_MAX);
	rule->error = (int)number;
	return 0;
}

static int parse_patience(struct scanner *scanner, struct rule *rule)
{
	int64_t seconds = LIMIT_ASK_SECONDS;
	bool given = scan_accept(scanner, "within");
	const char *where = scanner->start;

	if (given && condition_parse_constant(scanner, &seconds) < 0)
		return -1;
	if (seconds < 1 || seconds > LIMIT_ASK_SECONDS_MOST)
		return source_error(scanner->source, where, "a call can wait from 1 to %d seconds",
				    LIMIT_ASK_SECONDS_MOST);
	rule->detail = (uint32_t)seconds;
	return 0;
}

/* log, errno and return follow the action in any order. */
static int parse_manner(struct scanner *scanner, struct rule *rule)
{
	for (;;) {
		const char *where = scanner->start;

		if (!rule->log && scan_accept(scanner, "log")) {
			rule->log = true;
			continue;
		}
		if (!rule->error && scan_accept(scanner, "errno")) {
			if (parse_errno(scanner, rule) < 0)
				return -1;
		} else if (!rule->returns && scan_accept(scanner, "return")) {
			rule->returns = true;
			if (condition_parse_constant(scanner, &rule->value) < 0)
				return -1;
		} else {
			return 0;
		}
		if (rule->action == RULING_PERMIT)
			return source_error(
				scanner->source, where,
				"errno and return say how a denied call fails; write deny before them");
	}
}

static int parse_action(struct scanner *scanner, struct policy *policy, struct rule *rule)
{
	rule->action_where = scanner->start;
	rule->log = scan_accept(scanner, "log");
	if (scan_accept(scanner, "deny")) {
		rule->action = RULING_DENY;
	} else if (scan_accept(scanner, "ask")) {
		rule->action = RULING_ASK;
		if (parse_patience(scanner, rule) < 0)
			return -1;
	} else if (scan_accept(scanner, "call")) {
		rule->action = RULING_HOOK;
		if (parse_hook(scanner, policy, rule) < 0)
			return -1;
	} else if (scan_accept(scanner, "permit") || rule->log) {
		rule->action = RULING_PERMIT;
	} else {
		return scan_expected(
			scanner, rule->condition
					 ? "an action (permit, deny, log, ask or call)"
					 : "when, or an action (permit, deny, log, ask or call)");
	}
	return parse_manner(scanner, rule);
}

static int end_statement(struct scanner *scanner)
{
	if (scan_accept(scanner, ";"))
		return 0;
	if (scan_is(scanner, "when"))
		return source_error(
			scanner->source, scanner->start,
			"the condition goes before the action: on PATTERN when CONDITION permit;");
	if (scanner->kind == TOKEN_END || scan_is(scanner, "}") || scan_is(scanner, "on") ||
	    scan_is(scanner, "syscall") ||
	    memchr(scanner->before, '\n', (size_t)(scanner->start - scanner->before)))
		return source_error(scanner->source, scanner->before,
				    "missing semicolon; end the rule with \";\"");
	return scan_expected(scanner, "a semicolon, \";\"");
}

static int parse_rule(struct scanner *scanner, struct policy *policy)
{
	const struct rule *last =
		policy->rule_count ? &policy->rules[policy->rule_count - 1] : NULL;
	struct rule rule = {.start = scanner->start, .line = last ? last->line : 1};

	for (const char *at = last ? last->start : scanner->source->text; at < rule.start; at++)
		rule.line += *at == '\n';
	if (policy->rule_count == LIMIT_POLICY_RULES)
		return source_error(scanner->source, rule.start,
				    "a policy can have at most %d rules; join some with |",
				    LIMIT_POLICY_RULES);
	rule.on_syscall = scan_accept(scanner, "syscall");
	if (!rule.on_syscall && !scan_accept(scanner, "on"))
		return scan_expected(scanner,
				     "a rule (\"on\" or \"syscall\") or the closing \"}\"");
	rule.pattern_where = scanner->start;
	rule.pattern = scan_pattern(scanner, &rule.pattern_text);
	if (!rule.pattern)
		return -1;
	rule.pattern_end = scanner->before;
	if (scan_accept(scanner, "when") && !(rule.condition = condition_parse(scanner)))
		return -1;
	if (parse_action(scanner, policy, &rule) < 0 || end_statement(scanner) < 0)
		return -1;
	rule.end = scanner->before;
	POOL_PUSH(scanner->source->pool, policy->rules, policy->rule_count, rule);
	return 0;
}

/* program syscalls deny; */
static int parse_setting(struct scanner *scanner, struct policy *policy)
{
	const char *where = scanner->start;

	if (!scan_accept(scanner, "syscalls"))
		return scan_expected(scanner, "\"syscalls\"");
	policy->blocks_program_syscalls = scan_accept(scanner, "deny") ? where : NULL;
	if (!policy->blocks_program_syscalls && !scan_accept(scanner, "permit"))
		return scan_expected(scanner, "permit or deny");
	return end_statement(scanner);
}

static int find_code(struct scanner *scanner, struct policy *policy)
{
	const char *after = scanner->before;

	scan_accept(scanner, ";");
	if (scan_is(scanner, "on") || scan_is(scanner, "syscall") || scan_is(scanner, "secmodule"))
		return source_error(
			scanner->source, scanner->start,
			"only C++ can follow the closing brace; move rules before it, and keep one policy a file");
	if (scanner->kind != TOKEN_END)
		policy->code = after;
	for (size_t i = 0; !policy->code && i < policy->rule_count; i++)
		if (policy->rules[i].action == RULING_HOOK)
			return source_error(
				scanner->source, policy->rules[i].action_where,
				"there is no function %s; define it in C++ after the closing brace",
				policy->hooks[policy->rules[i].detail].name);
	return 0;
}

int policy_parse(struct source *source, struct policy *policy)
{
	struct scanner scanner = {.source = source};

	*policy = (struct policy){.source = source};
	scan_from(&scanner, source->text);
	if (parse_header(&scanner, policy) < 0)
		return -1;
	while (!scan_accept(&scanner, "}")) {
		if (scan_accept(&scanner, ";"))
			continue;
		if (scan_is(&scanner, "#"))
			return source_error(source, scanner.start, "comments begin with //, not #");
		if ((scan_accept(&scanner, "program") ? parse_setting : parse_rule)(&scanner,
										    policy) < 0)
			return -1;
	}
	return find_code(&scanner, policy);
}
