/* Makes the parts of a version from a command line, for the verbs import and pack. */
#ifndef REPOTOOL_IMPORT_PARTS_H
#define REPOTOOL_IMPORT_PARTS_H

#include "repotool/command.h"
#include "repotool/import/import.h"
#include "repotool/interface/interface.h"
#include "repotool/policy/draft.h"

/* clang-format off */
#define PARTS_OPTIONS \
	{"name", "NAME", "the module's name, instead of the file's"}, \
	{"version", "N", "the version's number"}, \
	{"premanifest", "FILE", "let programs call only the functions listed there"}, \
	{"policy", "FILE", "add this policy in the same step"}, \
	{"cert", "FILE", "let it run only under a license from this certificate"}, \
	{"interface", "FILE", "the types of the functions' arguments"}, \
	{"mode", "MODE", "shared, the default; or isolated, which needs --interface"}, \
	{"header", "FILE,...", "take the names and types of arguments from these"}, \
	{"cflags", "FLAGS", "options such as -I and -D, for reading headers"}, \
	{"libs", "FLAGS", "options such as -l, for what an isolated library needs"}
/* clang-format on */

/* Starts out zeroed, and must not move. */
struct parts {
	struct pool pool;
	const char *name, *path;
	uint32_t version; /* 0 if none was asked for */
	struct import_result made;
	const char *manifest; /* as text */
	struct interface interface;
	struct buffer licensor; /* PEM */
	bool has_policy;
	struct policy_draft policy;
};

#define AUTO_PARTS CLEANUP(parts_free)

void parts_free(struct parts *parts);

/* The library is the first operand. */
int parts_make(struct command *command, struct parts *parts, struct error *error);

/* A bare name that is not in this folder means the system's library. */
const char *parts_locate(struct pool *pool, const char *path);

/* From --name, or else the path as it was typed. */
const char *parts_module_name(struct command *command, const char *path, struct pool *pool,
			      struct error *error);

#endif
