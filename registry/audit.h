/*
 * The audit. Administrators' changes and other events are counted apart, so that no number of
 * events can push out a change.
 */
#ifndef REGISTRY_AUDIT_H
#define REGISTRY_AUDIT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "registry/registry.h"

/* What does not apply is 0 or NULL. */
struct audit_record {
	bool is_change;
	int64_t time; /* from audit_now() */
	const char *event;
	uid_t uid;
	pid_t pid;
	const char *module;
	uint32_t version;
	const char *policy;
	const char *function; /* or else by number, if has_function_number */
	bool has_function_number;
	uint32_t function_number;
	uint32_t line; /* of the rule that decided */
	const char *detail;
};

/* Microseconds since 1970. */
int64_t audit_now(void);

/* Adds a record, and deletes the oldest of its kind beyond keep. */
int audit_add(struct registry *registry, const struct audit_record *record, int64_t keep,
	      struct error *error);

struct audit_page {
	const char *module; /* NULL for all */
	uint32_t version;   /* 0 for all */
	int64_t since;	    /* as audit_now() gives it */
	int64_t cursor;	    /* 0 at first; reading moves it on */
	bool more;	    /* set if another page is ready */
};

/*
 * The next records, as the socket's type AuditRecord. A page takes bounded time, and may be empty.
 */
json_t *audit_read(struct registry *registry, struct audit_page *page, struct error *error);

#endif
