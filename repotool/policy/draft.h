/*
 * A policy on its way to the registry. A mistake in its text is shown on standard error, and the
 * error's own text is then empty.
 */
#ifndef REPOTOOL_POLICY_DRAFT_H
#define REPOTOOL_POLICY_DRAFT_H

#include "common/varlink.h"
#include "repotool/policy/policy.h"

/* Starts out zeroed, and must not move. */
struct policy_draft {
	struct pool pool;
	struct source source;
	struct policy policy;
	bool permissive;
	struct pool_bytes ruling;
	struct buffer hook;
};

#define AUTO_DRAFT CLEANUP(draft_free)

void draft_free(struct policy_draft *draft);

/* Reads and parses a file, or standard input for "-". */
int draft_read(struct policy_draft *draft, const char *path, struct error *error);

/* Parses UTF-8 text, which like the name must outlast the draft. */
int draft_parse(struct policy_draft *draft, const char *name, const char *text,
		struct error *error);

/* Compiles the rules, and any C++, for one version of the module. */
int draft_compile(struct policy_draft *draft, const char *module, uint32_t version,
		  const json_t *manifest, struct error *error);

/* Adds the parts of a compiled draft to a request for AddPolicy or Import. */
int draft_attach(const struct policy_draft *draft, struct message *request, struct error *error);

#endif
