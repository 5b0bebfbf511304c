/* Turns a condition into a ruling's nodes, with the arguments of one callee. */
#ifndef REPOTOOL_POLICY_BIND_H
#define REPOTOOL_POLICY_BIND_H

#include "repotool/policy/catalog.h"
#include "repotool/policy/intern.h"
#include "repotool/policy/policy.h"

struct binder {
	struct source *source;
	size_t *budget;

	/* What all conditions of the policy have come to. */
	struct intern nodes;
	struct intern patterns; /* by their addresses; a number here is a table's */
	struct pool_bytes tables, cells;
	bool uses_clock;

	/* After BIND_LACKING: the operand that the callee has no integer or pointer for. */
	const struct operand *lacking;
	/* Set, never cleared: an untyped argument whose width has to be guessed. */
	const struct operand *guessed;
};

enum bind_result {
	BIND_FAILED = -1, /* and shown */
	BIND_DONE,
	BIND_LACKING,
};

void binder_start(struct binder *binder, struct source *source, size_t *budget);

enum bind_result bind_condition(struct binder *binder, const struct rule *rule,
				const struct callee *callee, uint32_t *node);

#endif
