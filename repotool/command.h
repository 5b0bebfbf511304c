/* A verb of repotool, and one use of it. verbs.def lists them all, and the help is made from it. */
#ifndef REPOTOOL_COMMAND_H
#define REPOTOOL_COMMAND_H

#include <limits.h>
#include <stdbool.h>

#include "common/client.h"
#include "common/words.h"

#define COMMAND_ANY_NUMBER UINT_MAX
#define COMMAND_OPTIONS_MAX 24

struct command;

/* One whose value ends in "..." may be repeated, and the one called "output" is also -o. */
struct verb_option {
	const char *name;  /* without the dashes */
	const char *value; /* its name in the help, or NULL for a switch */
	const char *help;
};

struct verb {
	const char *name; /* one word or two */
	const char *operands;
	const char *summary;
	const char *details;		   /* for the verb's own help; may be NULL */
	unsigned least, most;		   /* operands */
	bool reports;			   /* takes --json */
	const struct verb_option *options; /* ends with {0}; may be NULL */
	/* Returns 0, or -1 with an error. An empty text means that it has been shown. */
	int (*run)(struct command *command, struct error *error);
};

#define VERB(name) extern const struct verb verb_##name;
#include "repotool/verbs.def"
#undef VERB

struct command {
	const struct verb *verb;
	char **line;	 /* all of the command line */
	char **operands; /* ends with NULL */
	size_t operand_count;
	const char *values[COMMAND_OPTIONS_MAX]; /* by the verb's options */
	struct command_given {
		size_t option;
		const char *value;
	} * given; /* every option, in order; the caller frees it */
	size_t given_count;
	bool json, help, misused;
	struct client *client; /* connects when it is first used */
};

/* Reads what follows the verb, which is arguments[0], and may reorder it. */
int command_parse(struct command *command, int count, char **arguments, struct error *error);

/* An option's value, "" for a switch, or NULL if it was not given. */
const char *command_option(const struct command *command, const char *name);

/* Each value of one that may be repeated. */
struct words command_options(const struct command *command, const char *name, struct pool *pool);

/* Reports wrong usage, so that repotool exits with 2. Returns -1. */
int command_misuse(struct command *command, struct error *error, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* The parameters "module" and "version" for NAME or NAME@VERSION. The caller releases them. */
json_t *command_module(const char *operand, struct error *error);

/* Sets a parameter to text that the user gave, unless that is NULL. */
int command_set_text(json_t *parameters, const char *field, const char *text, struct error *error);

/* Calls a method on the module that the first operand names. The caller releases the reply. */
json_t *command_ask_module(struct command *command, const char *method, struct error *error);

/*
 * Gets the version that an operand names, with its parsed manifest and, unless stub is NULL, its
 * stub archive. The caller releases them all.
 */
json_t *command_fetch(struct command *command, const char *operand, json_t **manifest,
		      struct mapping *stub, struct error *error);

/* Asks on standard error and reads the answer from standard input. Fails unless it is yes. */
int command_confirm(const char *question, struct error *error);

#endif
