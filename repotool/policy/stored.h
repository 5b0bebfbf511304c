/* A policy as the registry holds it, for the verbs that read or write one. */
#ifndef REPOTOOL_POLICY_STORED_H
#define REPOTOOL_POLICY_STORED_H

#include "repotool/command.h"
#include "repotool/policy/draft.h"

/* Starts out zeroed. */
struct stored {
	struct message reply;
	json_t *module, *policy; /* the reply's */
	struct buffer text;	 /* with the C++, unless that is withheld */
	bool code_withheld;
	struct mapping ruling; /* not checked */
};

#define AUTO_STORED CLEANUP(stored_free)

void stored_free(struct stored *stored);

/* The parameters that name a policy of MODULE; the name may be NULL. The caller releases them. */
json_t *stored_parameters(const char *module, const char *name, struct error *error);

/* Gets a policy. NULL is the default one, and revision 0 the present one. */
int stored_get(struct command *command, const char *module, const char *name, uint32_t revision,
	       struct stored *stored, struct error *error);

/* Stores a draft that was compiled for this version. The caller releases the daemon's reply. */
json_t *stored_put(struct command *command, const struct policy_draft *draft, const json_t *module,
		   const char *name, struct error *error);

/* NAME@VERSION of a version as the daemon describes it. Lasts until the next call. */
const char *stored_label(const json_t *module);

#endif
