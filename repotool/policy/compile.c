#include "repotool/policy/compile.h"

#include <string.h>
#include <time.h>

#include "common/bounds.h"
#include "repotool/policy/bind.h"
#include "repotool/policy/match.h"

#define ZONE_YEARS 50
#define WEEK (7 * 24 * 3600)

/* A step with the rule that it came from. Each callee has a chain of these, the last rule first. */
struct link {
	uint32_t rule, condition, step, next;
};

struct chains {
	struct catalog catalog;
	uint32_t *heads; /* a link for each callee */
	bool *matched;
};

/* What became of a rule. */
struct fate {
	const uint32_t *example; /* the head of a chain that it joined, or NULL */
	bool reached;
};

struct compiler {
	const struct policy *policy;
	struct source *source;
	struct pool *pool;
	size_t budget;
	struct binder binder;
	struct intern steps, links;
	struct chains functions, syscalls;
	struct fate *fates;
};

static const struct link *link_at(const struct compiler *compiler, uint32_t index)
{
	return (const struct link *)compiler->links.bytes.data + index;
}

static void start_chains(struct pool *pool, struct chains *chains, struct catalog catalog)
{
	chains->catalog = catalog;
	chains->heads = pool_alloc(pool, catalog.count, sizeof(*chains->heads));
	chains->matched = pool_alloc(pool, catalog.count, sizeof(*chains->matched));
}

static uint32_t add_link(struct compiler *compiler, const struct rule *rule,
			 const struct callee *callee, uint32_t condition, uint32_t head)
{
	struct link link = {.rule = (uint32_t)(rule - compiler->policy->rules),
			    .condition = condition,
			    .next = condition ? head : 0};

	if (link.next && link_at(compiler, head)->condition == condition)
		link.next = link_at(compiler, head)->next;

	struct ruling_step step = {
		.condition = condition,
		.next = link_at(compiler, link.next)->step,
		.line = rule->line,
		.detail = rule->detail,
		.action = rule->action,
		.flags = (rule->log ? RULING_STEP_LOG : 0) |
			 (rule->error || rule->returns ? RULING_STEP_FAILS : 0),
		.error = (uint32_t)rule->error,
		.value = rule->value,
	};

	if (rule->error && !rule->returns && !callee->returns_pointer)
		step.value = rule->on_syscall ? -rule->error : -1;
	link.step = intern_add(compiler->pool, &compiler->steps, &step, sizeof(step));
	return intern_add(compiler->pool, &compiler->links, &link, sizeof(link));
}

static const char *describe_arguments(struct pool *pool, const struct callee *callee)
{
	const char *text = "";

	if (!callee->typed)
		return "write arg1, arg2 and so on, or import the library with --header to give them names";
	for (size_t i = 0; i < callee->parameter_count; i++) {
		const struct parameter *parameter = &callee->parameters[i];
		const char *star = strrchr(parameter->type, '*');

		text = pool_format(pool, "%s%s%s%s%s", text, i ? ", " : "", parameter->type,
				   star && !star[1] ? "" : " ", parameter->name);
	}
	return pool_format(pool, "it takes (%s)", text);
}

/* A condition on an argument can't hold for a callee without it. */
static int report_lacking(struct compiler *compiler, const struct rule *rule,
			  const struct callee *callee, const struct operand *operand, bool all)
{
	const char *name = operand->name ? operand->name
					 : pool_format(compiler->pool, "arg%u", operand->position);

	if (rule->on_syscall)
		return source_error(compiler->source, operand->where,
				    "%s is unknown; a system call has arg1 to arg6", name);
	if (all)
		return source_error(compiler->source, operand->where,
				    "%s has no integer or pointer argument known as %s; %s",
				    callee->names[0], name,
				    describe_arguments(compiler->pool, callee));
	source_warn(compiler->source, operand->where,
		    "this rule leaves out functions that have no %s, such as %s", name,
		    callee->names[0]);
	return 0;
}

static void warn_of_guesses(struct compiler *compiler, const struct rule *rule, bool any_untyped)
{
	const struct operand *guessed = compiler->binder.guessed;

	if (guessed)
		source_warn(
			compiler->source, guessed->where,
			"the type of arg%u is not known, so 4294967295 would pass for -1; write int(arg%u) or long(arg%u)",
			guessed->position, guessed->position, guessed->position);
	if (any_untyped && rule->error && !rule->returns && !rule->on_syscall)
		source_warn(
			compiler->source, rule->action_where,
			"the denied call will return -1; write \"return -1\", or \"return NULL\" for a pointer");
}

static int add_rule(struct compiler *compiler, const struct rule *rule, struct fate *fate)
{
	struct chains *chains = rule->on_syscall ? &compiler->syscalls : &compiler->functions;
	const struct callee *left_out = NULL;
	const struct operand *lacking = NULL;
	uint32_t untyped_node = 0;
	bool any_untyped = false;

	if (match_rule(compiler->source, rule, &chains->catalog, &compiler->budget,
		       chains->matched) < 0)
		return -1;
	compiler->binder.guessed = NULL;
	for (uint32_t i = 0; i < chains->catalog.count; i++) {
		const struct callee *callee = &chains->catalog.callees[i];
		bool plain = !callee->typed && !callee->inserted;
		uint32_t node = plain ? untyped_node : 0;
		enum bind_result result = BIND_DONE;

		if (!chains->matched[i])
			continue;
		if (rule->condition && !node)
			result = bind_condition(&compiler->binder, rule, callee, &node);
		if (result == BIND_FAILED)
			return -1;
		if (result == BIND_LACKING) {
			lacking = lacking ? lacking : compiler->binder.lacking;
			left_out = left_out ? left_out : callee;
			continue;
		}
		untyped_node = plain ? node : untyped_node;
		any_untyped |= !callee->typed;
		chains->heads[i] = add_link(compiler, rule, callee, node, chains->heads[i]);
		fate->example = &chains->heads[i];
	}
	warn_of_guesses(compiler, rule, any_untyped);
	return left_out ? report_lacking(compiler, rule, left_out, lacking, !fate->example) : 0;
}

/* As the first rule, "on .* deny;" only writes the default down. */
static bool is_default(const struct policy *policy, size_t index)
{
	const struct rule *rule = &policy->rules[index];

	/* But two rules for everything are a contradiction. */
	for (size_t i = 1; index == 0 && i < policy->rule_count; i++)
		if (strcmp(policy->rules[i].pattern_text, ".*") == 0 &&
		    !policy->rules[i].on_syscall)
			return false;
	return index == 0 && !rule->on_syscall && rule->action == RULING_DENY &&
	       strcmp(rule->pattern_text, ".*") == 0;
}

static void warn_of_hidden_rules(struct compiler *compiler)
{
	const struct chains *const both[] = {&compiler->functions, &compiler->syscalls};
	const struct rule *rules = compiler->policy->rules;
	bool *seen = pool_alloc(compiler->pool, compiler->links.count, sizeof(*seen));

	for (size_t kind = 0; kind < 2; kind++)
		for (uint32_t i = 0; i < both[kind]->catalog.count; i++)
			for (uint32_t at = both[kind]->heads[i]; at && !seen[at];
			     at = link_at(compiler, at)->next) {
				seen[at] = true;
				compiler->fates[link_at(compiler, at)->rule].reached = true;
			}
	for (size_t i = 0; i < compiler->policy->rule_count; i++) {
		const struct fate *fate = &compiler->fates[i];

		if (!fate->example || fate->reached || is_default(compiler->policy, i))
			continue;

		const struct link *hider = link_at(compiler, *fate->example);

		while (hider->next && link_at(compiler, hider->next)->rule > i)
			hider = link_at(compiler, hider->next);
		source_warn(
			compiler->source, rules[i].start,
			"this rule never decides, because later rules such as line %u hide it; the last match wins, so move it down or remove it",
			rules[hider->rule].line);
	}
}

static long zone_offset(time_t moment)
{
	struct tm fields;

	return localtime_r(&moment, &fields) ? fields.tm_gmtoff : 0;
}

/* A handle can't read the zone's file, and must not believe the program's TZ. */
static void write_zone(struct pool *pool, struct pool_bytes *zone)
{
	const time_t year = 52 * WEEK, first = time(NULL) / year * year - year;
	struct ruling_zone span = {first, 0};

	tzset();
	span.offset = zone_offset(first);
	pool_append(pool, zone, &span, sizeof(span));
	for (time_t week = first + WEEK; week < first + ZONE_YEARS * year; week += WEEK) {
		time_t before = week - WEEK, after = week;

		if (zone_offset(week) == span.offset)
			continue;
		while (after - before > 1) {
			time_t middle = before + (after - before) / 2;

			*(zone_offset(middle) == span.offset ? &before : &after) = middle;
		}
		span = (struct ruling_zone){after, zone_offset(after)};
		pool_append(pool, zone, &span, sizeof(span));
	}
}

static uint32_t add_string(struct pool *pool, struct pool_bytes *parts, const char *text)
{
	return (uint32_t)pool_append(pool, &parts[RULING_STRINGS], text, strlen(text) + 1);
}

static void write_ruling(struct compiler *compiler, uint32_t flags, struct pool_bytes *out)
{
	const struct policy *policy = compiler->policy;
	struct pool *pool = compiler->pool;
	struct ruling header = {.magic = RULING_MAGIC, .format = RULING_FORMAT, .flags = flags};
	struct pool_bytes parts[RULING_PARTS] = {
		[RULING_STEPS] = compiler->steps.bytes,
		[RULING_NODES] = compiler->binder.nodes.bytes,
		[RULING_TABLES] = compiler->binder.tables,
		[RULING_CELLS] = compiler->binder.cells,
	};

	add_string(pool, parts, "");
	for (uint32_t i = 0; i < compiler->functions.catalog.count; i++)
		pool_append(pool, &parts[RULING_FUNCTIONS],
			    &link_at(compiler, compiler->functions.heads[i])->step,
			    sizeof(uint32_t));
	for (uint32_t i = 0; i < compiler->syscalls.catalog.count; i++) {
		struct ruling_syscall syscall = {
			link_at(compiler, compiler->syscalls.heads[i])->step,
			add_string(pool, parts, compiler->syscalls.catalog.callees[i].names[0])};

		pool_append(pool, &parts[RULING_SYSCALLS], &syscall, sizeof(syscall));
	}
	for (uint32_t i = 0; i < policy->hook_count; i++) {
		uint32_t name = add_string(pool, parts, policy->hooks[i].name);

		pool_append(pool, &parts[RULING_HOOKS], &name, sizeof(name));
	}
	if (compiler->binder.uses_clock || policy->hook_count)
		write_zone(pool, &parts[RULING_ZONE]);

	pool_append(pool, out, NULL, sizeof(header));
	for (enum ruling_part part = 0; part < RULING_PARTS; part++) {
		header.parts[part].offset = (uint32_t)pool_align(pool, out, 8);
		header.parts[part].count = (uint32_t)(parts[part].size / ruling_element_size(part));
		pool_append(pool, out, parts[part].data, parts[part].size);
	}
	memcpy(out->data, &header, sizeof(header));
}

static int check_size(const struct compiler *compiler, size_t size, const char *where)
{
	if (size <= LIMIT_RULING_SIZE)
		return 0;
	return source_error(
		compiler->source, where,
		"the compiled policy exceeds %zu MiB; use fewer conditions, or on fewer functions",
		LIMIT_RULING_SIZE / MIB);
}

int policy_compile(const struct policy *policy, const struct catalog *functions, bool permissive,
		   struct pool_bytes *ruling)
{
	struct pool *pool = policy->source->pool;
	struct compiler compiler = {
		.policy = policy,
		.source = policy->source,
		.pool = pool,
		.budget = LIMIT_PATTERN_WORK,
		.fates = pool_alloc(pool, policy->rule_count, sizeof(struct fate)),
	};
	const struct binder *binder = &compiler.binder;

	binder_start(&compiler.binder, policy->source, &compiler.budget);
	intern_add(pool, &compiler.steps, &(struct ruling_step){0}, sizeof(struct ruling_step));
	intern_add(pool, &compiler.links, &(struct link){0}, sizeof(struct link));
	start_chains(pool, &compiler.functions, *functions);
	for (size_t i = 0; i < policy->rule_count; i++) {
		const struct rule *rule = &policy->rules[i];

		if (rule->on_syscall && !compiler.syscalls.heads)
			start_chains(pool, &compiler.syscalls, catalog_of_syscalls(pool));
		if (add_rule(&compiler, rule, &compiler.fates[i]) < 0 ||
		    check_size(&compiler,
			       compiler.links.bytes.size + binder->nodes.bytes.size +
				       binder->cells.size,
			       rule->start) < 0)
			return -1;
	}
	warn_of_hidden_rules(&compiler);
	write_ruling(&compiler,
		     (permissive ? RULING_PERMISSIVE : 0) |
			     (policy->blocks_program_syscalls ? RULING_BLOCKS_PROGRAM_SYSCALLS : 0),
		     ruling);
	return check_size(&compiler, ruling->size, policy->module_where);
}
