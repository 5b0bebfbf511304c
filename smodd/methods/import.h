/* What importing a library and importing a package have in common. */
#ifndef SMODD_METHODS_IMPORT_H
#define SMODD_METHODS_IMPORT_H

#include "smodd/request.h"

/* Stores and audits a version, unless it is there already. Returns 1 if it is new. */
int import_store(struct request *request, struct registry *registry, struct new_version *new,
		 const struct mapping *image, struct version *version, struct error *error);

/* Fills in the reply. */
int import_describe(struct request *request, struct registry *registry,
		    const struct version *version, bool added, bool policy_changed,
		    struct error *error);

/* The step after the commit. */
int import_load_key(struct request *request, struct error *error);

#endif
