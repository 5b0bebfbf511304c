#include "repotool/policy/match.h"

#include <ctype.h>
#include <string.h>

#include "common/bounds.h"
#include "common/cleanup.h"

#define EXAMPLES_SHOWN 3
#define NEAREST_SOUGHT 20 /* warnings after which the search for a near name is dropped */

struct matcher {
	struct source *source;
	const struct rule *rule;
	const struct catalog *catalog;
	struct automaton search, whole, spelled;
	bool on_mangled_names;
};

/*
 * The C library gives nearly every function an internal alias: printf is also _IO_printf. If those
 * counted like other names, "on ^_ deny" would deny printf and "on ^_ permit" would permit system.
 * So they count only where the pattern spells them out.
 */
static bool is_internal(const struct matcher *matcher, const struct callee *callee, size_t index)
{
	const char *name = callee->names[index];

	return name[0] == '_' && callee->names[0][0] != '_' &&
	       !(matcher->on_mangled_names && name[1] == 'Z');
}

/* The first of the callee's names that matches, or NULL. */
static const char *matching_name(const struct matcher *matcher, const struct automaton *automaton,
				 const struct callee *callee)
{
	for (size_t i = 0; i < callee->name_count; i++)
		if (automaton_matches(is_internal(matcher, callee, i) ? &matcher->spelled
								      : automaton,
				      callee->names[i]))
			return callee->names[i];
	return NULL;
}

/* Why a callee is not matched although the pattern fits one of its names, or NULL. */
static const char *near_miss(const struct matcher *matcher, const struct callee *callee)
{
	struct pool *pool = matcher->source->pool;

	for (size_t i = 0; i < callee->name_count; i++) {
		const char *name = callee->names[i];

		if (!automaton_matches(&matcher->search, name))
			continue;
		if (callee->withheld)
			return pool_format(pool, "the premanifest withholds %s", name);
		if (callee->unjudged)
			return pool_format(pool, "%s serves the compiler, and is never judged",
					   name);
		return pool_format(pool,
				   "%s is an internal alias of %s, and counts only if spelt out",
				   name, callee->names[0]);
	}
	return NULL;
}

static void warn_of_no_match(const struct matcher *matcher)
{
	const struct rule *rule = matcher->rule;
	struct source *source = matcher->source;
	char *letters = pool_format(source->pool, "%s", rule->pattern_text), *out = letters;
	const char *hint = NULL;

	for (const char *at = letters; *at && *at != '|'; at++)
		if (isalnum((uint8_t)*at) || *at == '_' || *at == ':')
			*out++ = *at;
	*out = '\0';
	for (uint32_t i = 0; i < matcher->catalog->count && !hint; i++)
		hint = near_miss(matcher, &matcher->catalog->callees[i]);
	if (!hint && source->warnings < NEAREST_SOUGHT)
		hint = pool_format(source->pool, "the nearest name is %s",
				   catalog_nearest(matcher->catalog, letters));
	source_warn(source, rule->pattern_where, "this pattern matches no %s%s%s",
		    rule->on_syscall ? "system call" : "function", hint ? "; " : "",
		    hint ? hint : "");
}

/* "^gz" plainly means a prefix. "read" and "^read" look like the name of one function. */
static void warn_of_loose_match(const struct matcher *matcher, const bool *matched)
{
	const char *text = matcher->rule->pattern_text, *examples = "";
	struct pool *pool = matcher->source->pool;
	bool misleads = !strpbrk(text, "^$");
	unsigned extra = 0;

	for (uint32_t i = 0; i < matcher->catalog->count; i++) {
		const struct callee *callee = &matcher->catalog->callees[i];

		if (!matched[i])
			continue;
		if (matching_name(matcher, &matcher->whole, callee))
			misleads = true;
		else if (extra++ < EXAMPLES_SHOWN)
			examples = pool_format(pool, "%s%s%s", examples, *examples ? ", " : "",
					       matching_name(matcher, &matcher->search, callee));
	}
	if (extra > EXAMPLES_SHOWN)
		examples = pool_format(pool, "%s and %u more", examples, extra - EXAMPLES_SHOWN);
	if (extra && misleads)
		source_warn(
			matcher->source, matcher->rule->pattern_where,
			"this pattern is unanchored, so it also matches %s; anchor it with ^ and $, or write .* where more is meant",
			examples);
}

/* The C library's functions of these names no longer make the system calls of these names. */
static void warn_of_successors(const struct matcher *matcher)
{
	static const char *const pairs[][2] = {{"open", "openat"},
					       {"fork", "clone"},
					       {"stat", "newfstatat"},
					       {"select", "pselect6"}};

	for (size_t i = 0; i < COUNT_OF(pairs); i++)
		if (automaton_matches(&matcher->spelled, pairs[i][0]) &&
		    !automaton_matches(&matcher->search, pairs[i][1]))
			source_warn(matcher->source, matcher->rule->pattern_where,
				    "the C library's %s() makes the system call %s; name that too",
				    pairs[i][0], pairs[i][1]);
}

int match_too_costly(const struct source *source, const char *where)
{
	return source_error(
		source, where,
		"this is too costly: a pattern may need %d states, and a policy %d steps of work; use fewer counts such as {20}, and anchor patterns with ^",
		LIMIT_PATTERN_STATES, LIMIT_PATTERN_WORK);
}

int match_rule(struct source *source, const struct rule *rule, const struct catalog *catalog,
	       size_t *budget, bool *matched)
{
	struct matcher matcher = {.source = source,
				  .rule = rule,
				  .catalog = catalog,
				  .on_mangled_names = strstr(rule->pattern_text, "_Z")};
	CLEANUP(pool_clear) struct pool pool = {0};
	bool any = false;

	if (automaton_build(&pool, rule->pattern, AUTOMATON_SEARCH, budget, &matcher.search) < 0 ||
	    automaton_build(&pool, rule->pattern, AUTOMATON_WHOLE, budget, &matcher.whole) < 0 ||
	    automaton_build(&pool, rule->pattern, AUTOMATON_SPELLED, budget, &matcher.spelled) <
		    0 ||
	    *budget < catalog->count)
		return match_too_costly(source, rule->pattern_where);
	*budget -= catalog->count;
	for (uint32_t i = 0; i < catalog->count; i++) {
		const struct callee *callee = &catalog->callees[i];

		matched[i] = !callee->withheld && !callee->unjudged &&
			     matching_name(&matcher, &matcher.search, callee);
		any |= matched[i];
	}
	if (any)
		warn_of_loose_match(&matcher, matched);
	else if (catalog->count)
		warn_of_no_match(&matcher);
	if (rule->on_syscall && rule->action != RULING_PERMIT)
		warn_of_successors(&matcher);
	return 0;
}
