/* What a symbol's name says: how a programmer writes it, and what the toolchain uses it for. */
#ifndef REPOTOOL_IMPORT_NAMES_H
#define REPOTOOL_IMPORT_NAMES_H

#include <stdbool.h>

#include "common/pool.h"

/* A copy with \xNN for control characters and bytes that are not UTF-8. */
const char *names_printable(struct pool *pool, const char *name);

/*
 * A C++ function's name as in the source, with its parameters' types or without. A thunk has the
 * name of the function that it leads to. NULL for any other symbol.
 */
const char *names_demangle(struct pool *pool, const char *symbol, bool with_parameters);

/* A call that the C library's headers send to another symbol. */
struct rename {
	const char *name;  /* what the programmer wrote */
	bool is_macro;	   /* the library need not have a function of that name */
	unsigned inserted; /* bit N: the header put argument N + 1 among the programmer's */
};

bool names_find_rename(struct pool *pool, const char *symbol, struct rename *rename);

/* Is this a function that only the toolchain's own code calls, and that is never judged? */
bool names_is_support(const char *symbol);

/* Is this a static function that glibc hands to the unwinder, and so a support function too? */
bool names_is_unwinder_callback(const char *member, const char *symbol);

/* Can a call of this function return a second time, from a jump? */
bool names_returns_twice(const char *symbol);

/* Bit N: the C library keeps argument N + 1 of this function, to call it later. */
uint8_t names_destructor_arguments(const char *symbol);

#endif
