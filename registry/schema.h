/* The registry's tables, as a list of migrations that also builds a new file. */
#ifndef REGISTRY_SCHEMA_H
#define REGISTRY_SCHEMA_H

#include "registry/registry.h"

/* How many migrations the file has had. Fails if it is no registry, or is from a newer release. */
int schema_version(struct registry *registry, struct error *error);

/* Applies those that are missing, each in one transaction. */
int schema_migrate(struct registry *registry, struct error *error);

#endif
