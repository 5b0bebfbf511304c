/* A policy's text, and messages that point into it as a compiler's do. */
#ifndef REPOTOOL_POLICY_SOURCE_H
#define REPOTOOL_POLICY_SOURCE_H

#include <stdbool.h>
#include <stdio.h>

#include "common/pool.h"

/* Everything that is made from a source lies in its pool. */
/* A count of warnings from which on none is shown. */
#define SOURCE_SILENT 1000000

struct source {
	struct pool *pool;
	const char *name;
	const char *text; /* as common/text.h leaves it */
	bool guessed;
	FILE *messages;
	unsigned warnings;
};

/* The line of a place in the text, from 1. */
unsigned source_line(const struct source *source, const char *where);

/* Both show file, line, column, the message and the line itself. The first returns -1. */
int source_error(const struct source *source, const char *where, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
void source_warn(struct source *source, const char *where, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

#endif
