/* A parsed policy. docs/policy.md describes the language. Places point into the source's text. */
#ifndef REPOTOOL_POLICY_POLICY_H
#define REPOTOOL_POLICY_POLICY_H

#include "repotool/policy/pattern.h"
#include "repotool/policy/source.h"

struct operand {
	const char *where;
	enum ruling_source source;
	uint16_t readings; /* of an argument, 0 unless the rule states its type */
	uint64_t bits;	   /* a constant's value; for the rest, a mask */
	/* An argument has one of these. */
	unsigned position; /* from 1 */
	const char *name;
};

/* A condition, or a part of one. */
struct term {
	enum ruling_operation operation;
	unsigned weight;
	const struct term *first, *second;
	struct operand left, right;
	uint32_t number; /* the orders of a comparison, or a group */
	const struct pattern *pattern;
};

struct rule {
	const char *start, *end;
	unsigned line;
	bool on_syscall;
	const struct pattern *pattern;
	const char *pattern_text, *pattern_where;
	const char *pattern_end;
	const struct term *condition; /* or NULL */

	enum ruling_action action;
	const char *action_where;
	uint32_t detail; /* as in struct ruling_step */
	bool log, returns;
	int error; /* or 0 */
	int64_t value;
};

struct hook {
	const char *name; /* may be qualified */
	unsigned line;	  /* of the first rule that calls it */
};

struct policy {
	struct source *source;
	const char *module, *module_where;
	uint32_t version;	/* or 0 */
	const char *module_end; /* after the name and the number */
	struct rule *rules;
	size_t rule_count;
	struct hook *hooks;
	uint32_t hook_count;
	const char *blocks_program_syscalls; /* the place that says so, or NULL */
	const char *code; /* the rest of the text after the brace; NULL if it is only comments */
};

/* Stops at the first error, and has then shown it. */
int policy_parse(struct source *source, struct policy *policy);

#endif
