/* Writes rules, for the verbs that offer them to an administrator. */
#ifndef REPOTOOL_POLICY_SPELL_H
#define REPOTOOL_POLICY_SPELL_H

#include "repotool/policy/catalog.h"
#include "repotool/policy/policy.h"

/* A pattern for one callee, and for no other unless programmers know both by the same name. */
const char *spell_pattern(struct pool *pool, const struct catalog *catalog, uint32_t number);

/* The rule that settles an "ask" rule for one pattern, with the same condition and manner. */
const char *spell_answer(const struct rule *asking, const char *pattern, bool permitted,
			 struct pool *pool);

/* The policy's text with a rule added just after another, so that later ones still win. */
const char *spell_insert(const struct policy *policy, const struct rule *after, const char *rule);

#endif
