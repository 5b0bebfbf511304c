/* Linker scripts that stand in for a library, such as Debian's libm.a. */
#ifndef REPOTOOL_IMPORT_SCRIPT_H
#define REPOTOOL_IMPORT_SCRIPT_H

#include "common/error.h"
#include "common/pool.h"

struct script {
	const char **inputs; /* as written: paths, bare file names and -lNAME */
	size_t input_count;
};

/*
 * Collects what INPUT and GROUP name; text that is no such script has no inputs. Fails for a
 * script that does more than name files, since the stub archive could not do the same.
 */
int script_parse(struct pool *pool, const char *text, struct script *script, struct error *error);

#endif
