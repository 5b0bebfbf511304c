/*
 * The libraries that a module needs. A shared library brings those along, so a build that was
 * written for it says -lpng, and not -lpng -lz -lm as the archive would have it.
 */
#ifndef COMMON_NEEDS_H
#define COMMON_NEEDS_H

#include "common/words.h"

/*
 * Their sonames, as the shared form of the library lists them: libNAME.so beside the file that was
 * imported, or in the system's folders. If there is none, the likeliest: libm. Never the C library.
 */
struct words needs_find(struct pool *pool, const char *name, const char *source);

#endif
