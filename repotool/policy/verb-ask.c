/* policy ask: shows the calls that "ask" rules hold, one at a time, and takes the answers. */
#include <ctype.h>
#include <err.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <strings.h>

#include "common/format.h"
#include "repotool/output.h"
#include "repotool/policy/match.h"
#include "repotool/policy/spell.h"
#include "repotool/policy/stored.h"

/* A question, with what it takes to understand it. */
struct hearing {
	struct command *command;
	json_t *question, *module, *manifest;
	const char *label, *policy;
	bool syscall;
	uint32_t number;
	struct catalog catalog;
	struct stored stored;
	struct policy_draft draft;
};

static void hearing_free(struct hearing *hearing)
{
	json_decref(hearing->module);
	json_decref(hearing->manifest);
	stored_free(&hearing->stored);
	draft_free(&hearing->draft);
}

static int prepare(struct hearing *hearing, struct error *error)
{
	const json_t *question = hearing->question;
	struct pool *pool = &hearing->draft.pool;

	hearing->label = pool_format(pool, "%s@%lld", field_text(question, "module"),
				     field_number(question, "version"));
	hearing->policy = field_text(question, "policy");
	hearing->syscall = json_is_true(json_object_get(question, "syscall"));
	hearing->number = (uint32_t)field_number(question, "number");
	hearing->module =
		command_fetch(hearing->command, hearing->label, &hearing->manifest, NULL, error);
	if (!hearing->module)
		return -1;
	hearing->catalog = hearing->syscall ? catalog_of_syscalls(pool)
					    : catalog_of_functions(pool, hearing->manifest);
	if (hearing->number >= hearing->catalog.count)
		return error_set(error, ERROR_CONFLICT, "%s has been replaced; try again",
				 hearing->label);
	return 0;
}

static bool looks_like_text(const char *text)
{
	for (const char *at = text; *at; at++)
		if (!isprint((uint8_t)*at) || *at == '\\')
			return false;
	return *text;
}

/* The parameter is NULL if the function's types are not known. */
static const char *spell_argument(struct pool *pool, const json_t *argument,
				  const struct parameter *parameter)
{
	uint64_t bits = strtoull(field_text(argument, "bits"), NULL, 16);
	const char *text = json_string_value(json_object_get(argument, "text"));
	bool pointer = parameter ? strchr(parameter->type, '*') != NULL : bits >> 32 || text;
	int bit = parameter ? __builtin_ctz(parameter->reading) : 0, spare = 64 - (8 << bit / 2);

	if (!argument)
		return "?";
	if (text && (looks_like_text(text) || (parameter && strstr(parameter->type, "char *"))))
		return pool_format(pool, "\"%s\"%s", text,
				   json_is_true(json_object_get(argument, "cut")) ? "..." : "");
	if (pointer || (parameter && text && !spare))
		return pool_format(pool, "%#" PRIx64, bits);
	if (!parameter)
		return pool_format(pool, "%" PRIu64, bits);
	/* Unsigned readings have the odd bits. */
	return bit % 2 ? pool_format(pool, "%" PRIu64, bits << spare >> spare)
		       : pool_format(pool, "%" PRId64, (int64_t)(bits << spare) >> spare);
}

static const char *spell_call(struct hearing *hearing)
{
	const struct callee *callee = &hearing->catalog.callees[hearing->number];
	const json_t *arguments = json_object_get(hearing->question, "arguments");
	size_t count = callee->typed ? callee->parameter_count : json_array_size(arguments);
	struct pool *pool = &hearing->draft.pool;
	const char *list = "";

	for (uint32_t i = 0; i < count; i++) {
		const struct parameter *parameter = callee->typed ? &callee->parameters[i] : NULL;
		const json_t *argument = json_array_get(
			arguments, callee_place(callee, parameter ? parameter->place : i));
		const char *name = parameter ? parameter->name : "";

		list = pool_format(pool, "%s%s%s%s%s", list, i ? ", " : "", name, *name ? "=" : "",
				   parameter && !parameter->reading
					   ? "?"
					   : spell_argument(pool, argument, parameter));
	}
	return pool_format(pool, "%s(%s%s)", callee->names[0], list,
			   callee->variadic ? ", ..." : "");
}

static int show(struct hearing *hearing, struct error *error)
{
	json_t *question = hearing->question;
	const char *name = hearing->catalog.callees[hearing->number].names[0];

	if (hearing->command->json) {
		if (command_set_text(question, "function", name, error) < 0 ||
		    output_json(question, error) < 0)
			return -1;
	} else {
		output_line("%s: %s%s", hearing->label, hearing->syscall ? "system call " : "",
			    spell_call(hearing));
		output_line("  from %s, pid %lld, user %s", field_text(question, "program"),
			    field_number(question, "pid"),
			    output_user(field_number(question, "uid")));
		output_line("  held by policy \"%s\", line %lld, for %lld more seconds",
			    hearing->policy, field_number(question, "line"),
			    field_number(question, "seconds"));
	}
	(void)fflush(stdout);
	return 0;
}

/* NULL at the end of the input. */
static const char *read_answer(void)
{
	static const char *const words[][2] = {
		{"once", "once"},     {"o", "once"},   {"yes", "once"},	   {"y", "once"},
		{"always", "always"}, {"a", "always"}, {"deny", "deny"},   {"d", "deny"},
		{"no", "deny"},	      {"n", "deny"},   {"never", "never"},
	};
	AUTO_FREE char *line = NULL;
	size_t room = 0;

	for (;;) {
		char word[16] = "";
		bool ended;

		(void)fputs("Permit it once or always, deny it, or never permit it? "
			    "[once/always/deny/never] ",
			    stderr);
		ended = getline(&line, &room, stdin) < 0;
		if (ended || !isatty(STDIN_FILENO))
			(void)fputc('\n', stderr);
		if (ended)
			return NULL;
		(void)sscanf(line, "%15s", word);
		for (size_t i = 0; i < COUNT_OF(words); i++)
			if (strcasecmp(word, words[i][0]) == 0)
				return words[i][1];
	}
}

/* NULL if the policy has changed, and has no such rule. */
static const struct rule *asking_rule(struct hearing *hearing)
{
	struct policy_draft *draft = &hearing->draft;
	bool *matched = pool_alloc(&draft->pool, hearing->catalog.count, sizeof(*matched));
	size_t budget = LIMIT_PATTERN_WORK;

	draft->source.warnings = SOURCE_SILENT;
	for (size_t i = draft->policy.rule_count; i--;) {
		const struct rule *rule = &draft->policy.rules[i];

		if (rule->line == field_number(hearing->question, "line") &&
		    rule->action == RULING_ASK && rule->on_syscall == hearing->syscall &&
		    match_rule(&draft->source, rule, &hearing->catalog, &budget, matched) == 0 &&
		    matched[hearing->number])
			return rule;
	}
	return NULL;
}

static int keep(struct hearing *hearing, const char *text, struct error *error)
{
	struct policy_draft *draft = &hearing->draft;
	AUTO_STORED struct stored now = {0};
	json_auto_t *reply = NULL;

	if (draft_parse(draft, hearing->label, text, error) < 0 ||
	    draft_compile(draft, field_text(hearing->module, "name"),
			  (uint32_t)field_number(hearing->module, "version"), hearing->manifest,
			  error) < 0 ||
	    stored_get(hearing->command, hearing->label, hearing->policy, 0, &now, error) < 0)
		return -1;
	if (field_number(now.policy, "revision") !=
	    field_number(hearing->stored.policy, "revision"))
		return error_set(error, ERROR_CONFLICT,
				 "the policy has changed meanwhile; add the rule by hand");
	reply = stored_put(hearing->command, draft, hearing->module, hearing->policy, error);
	if (reply && !hearing->command->json)
		output_line("kept it in policy \"%s\" of %s", hearing->policy, hearing->label);
	return reply ? 0 : -1;
}

static int offer_rule(struct hearing *hearing, bool permitted, struct error *error)
{
	struct policy_draft *draft = &hearing->draft;
	const struct rule *asking;
	const char *rule;

	if (stored_get(hearing->command, hearing->label, hearing->policy, 0, &hearing->stored,
		       error) < 0 ||
	    draft_parse(draft, hearing->label, buffer_text(&hearing->stored.text), error) < 0)
		return -1;
	asking = asking_rule(hearing);
	if (!asking)
		return 0;
	rule = spell_answer(asking, spell_pattern(&draft->pool, &hearing->catalog, hearing->number),
			    permitted, &draft->pool);
	if (hearing->command->json) {
		json_auto_t *offer = pool_require(json_pack("{so}", "rule", format_json(rule)));

		if (output_json(offer, error) < 0)
			return -1;
	} else {
		output_line("that holds for this run; for good, this rule goes after line %u:",
			    source_line(&draft->source, asking->end));
		printf("  %s\n", rule);
	}
	(void)fflush(stdout);
	if (!command_option(hearing->command, "keep") &&
	    (!isatty(STDIN_FILENO) || command_confirm("Keep it?", error) < 0))
		return 0;
	return keep(hearing, spell_insert(&draft->policy, asking, rule), error);
}

/* Returns 1 after an answer, or 0 at the end of the input. */
static int hear(struct command *command, json_t *question, struct error *error)
{
	CLEANUP(hearing_free) struct hearing hearing = {.command = command, .question = question};
	json_auto_t *reply = NULL;
	const char *answer;

	if (prepare(&hearing, error) < 0 || show(&hearing, error) < 0)
		return -1;
	answer = read_answer();
	if (!answer)
		return 0;
	reply = client_ask(
		command->client, "Answer",
		json_pack("{sO ss}", "id", json_object_get(question, "id"), "answer", answer),
		error);
	if (!reply && error->kind != ERROR_NOT_FOUND)
		return -1;
	if (!reply)
		warnx("%s", error->text);
	else if (strcmp(answer, "always") == 0 || strcmp(answer, "never") == 0)
		return offer_rule(&hearing, *answer == 'a', error) < 0 ? -1 : 1;
	return 1;
}

/* Without waiting for it. */
static bool input_has_ended(void)
{
	struct pollfd input = {STDIN_FILENO, POLLIN, 0};

	return poll(&input, 1, 0) > 0 && ungetc(getchar(), stdin) == EOF;
}

static int run(struct command *command, struct error *error)
{
	int result;

	if (isatty(STDIN_FILENO))
		(void)fputs("Waiting for calls; end with Ctrl-C.\n", stderr);
	do {
		json_auto_t *reply = client_ask(command->client, "NextQuestion",
						json_pack("{sb}", "wait", true), error);

		result = reply ? hear(command, json_object_get(reply, "question"), error) : -1;
		(void)fflush(stdout);
	} while (result > 0 && !input_has_ended());
	return result < 0 ? -1 : 0;
}

const struct verb verb_policy_ask = {
	.name = "policy ask",
	.summary = "show the calls that \"ask\" rules hold, and take answers",
	.details = "Reads one answer a line, until the input ends: once, always, deny or never.\n"
		   "Always and never hold for that run of the program, and are offered as rules.",
	.reports = true,
	.options =
		(const struct verb_option[]){
			{"keep", NULL, "add those rules to the policy, without asking"}, {0}},
	.run = run,
};
