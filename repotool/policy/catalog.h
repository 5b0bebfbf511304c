/* What rules are about: the functions of one version, or the system calls. */
#ifndef REPOTOOL_POLICY_CATALOG_H
#define REPOTOOL_POLICY_CATALOG_H

#include <jansson.h>
#include <stdbool.h>

#include "common/pool.h"

struct parameter {
	const char *name, *type;
	uint16_t reading; /* one of RULING_S8 and its kin; 0 unless it is an integer or a pointer */
	uint32_t place;	  /* as in struct ruling_operand */
};

struct callee {
	const char **names; /* its own, then its aliases */
	size_t name_count;
	bool withheld, unjudged;
	uint32_t inserted; /* bit N: a header put an argument at place N, among the programmer's */

	/* The rest is known only if it is typed. */
	bool typed, variadic, returns_pointer;
	struct parameter *parameters;
	size_t parameter_count;
};

/* The index is a function's or a system call's number. */
struct catalog {
	struct callee *callees;
	uint32_t count;
};

/* The result borrows from the manifest. */
struct catalog catalog_of_functions(struct pool *pool, const json_t *manifest);

/* A number that libseccomp does not know is named syscall_NUMBER. */
struct catalog catalog_of_syscalls(struct pool *pool);

bool callee_has_name(const struct callee *callee, const char *name);

/* Where the call really has the argument that the programmer's declaration puts at a place. */
uint32_t callee_place(const struct callee *callee, uint32_t place);

/* The name that is the fewest edits away from the text, or NULL if there are none. */
const char *catalog_nearest(const struct catalog *catalog, const char *text);

#endif
