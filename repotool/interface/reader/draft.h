/* Writes the first version of an interface file, from a library's headers. */
#ifndef INTERFACE_DRAFT_H
#define INTERFACE_DRAFT_H

#include "common/pool.h"

/*
 * exported is a JSON object with a key for each of the library's functions. The words are the
 * headers, and then the compiler's flags up to a NULL. A failure has been shown.
 */
int draft_print(struct pool *pool, const char *module, const char *exported, char **words,
		size_t header_count);

#endif
