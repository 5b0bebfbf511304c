/* The expressions of a policy. Functions that fail have shown why. */
#ifndef REPOTOOL_POLICY_CONDITION_H
#define REPOTOOL_POLICY_CONDITION_H

#include "repotool/policy/policy.h"
#include "repotool/policy/scanner.h"

const struct term *condition_parse(struct scanner *scanner);

int condition_parse_constant(struct scanner *scanner, int64_t *number);

static inline bool operand_is_negative(const struct operand *operand)
{
	return operand->source == RULING_CONSTANT && operand->readings == RULING_S64 &&
	       (int64_t)operand->bits < 0;
}

#endif
