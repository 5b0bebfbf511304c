#include "repotool/policy/spell.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

static bool is_unique(const struct catalog *catalog, uint32_t number, const char *name)
{
	for (uint32_t i = 0; i < catalog->count; i++)
		if (i != number && callee_has_name(&catalog->callees[i], name))
			return false;
	return true;
}

/* The name in the source, unless only a mangled one tells it from its overloads. */
static const char *best_name(const struct catalog *catalog, uint32_t number)
{
	const struct callee *callee = &catalog->callees[number];

	for (size_t i = 0; i < callee->name_count; i++)
		if ((!i || strncmp(callee->names[i], "_Z", 2) == 0) &&
		    is_unique(catalog, number, callee->names[i]))
			return callee->names[i];
	return callee->names[0];
}

const char *spell_pattern(struct pool *pool, const struct catalog *catalog, uint32_t number)
{
	const char *name = best_name(catalog, number), *quote = "";
	char *escaped = pool_alloc(pool, strlen(name) + 1, 2), *out = escaped;

	for (; *name; name++) {
		if (!isalnum((uint8_t)*name) && !strchr("_.+$", *name))
			quote = "\"";
		if (strchr("\\^$.[|()*+?{\"", *name))
			*out++ = '\\';
		*out++ = iscntrl((uint8_t)*name) ? '.' : *name;
	}
	return pool_format(pool, "%s^%s$%s", quote, escaped, quote);
}

const char *spell_answer(const struct rule *asking, const char *pattern, bool permitted,
			 struct pool *pool)
{
	const char *error = strerrorname_np(asking->error), *manner = "";

	if (!permitted && asking->error)
		manner = error ? pool_format(pool, " errno %s", error)
			       : pool_format(pool, " errno %d", asking->error);
	if (!permitted && asking->returns)
		manner = pool_format(pool, "%s return %" PRId64, manner, asking->value);
	return pool_format(pool, "%s %s%.*s%s%s%s;", asking->on_syscall ? "syscall" : "on", pattern,
			   (int)(asking->action_where - asking->pattern_end), asking->pattern_end,
			   permitted ? "permit" : "deny", manner, asking->log ? " log" : "");
}

const char *spell_insert(const struct policy *policy, const struct rule *after, const char *rule)
{
	const char *text = policy->source->text, *indent = after->start;
	const char *place = after->end + strspn(after->end, " \t");

	while (indent > text && isblank((uint8_t)indent[-1]))
		indent--;
	/* A comment stays with its rule. */
	place = strncmp(place, "//", 2) == 0 ? strchrnul(place, '\n') : after->end;
	return pool_format(policy->source->pool, "%.*s\n%.*s%s%s", (int)(place - text), text,
			   (int)(after->start - indent), indent, rule, place);
}
