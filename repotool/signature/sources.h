/* Where signatures come from. Each adds to an object that signatures_apply() can use. */
#ifndef REPOTOOL_SIGNATURE_SOURCES_H
#define REPOTOOL_SIGNATURE_SOURCES_H

#include <jansson.h>

#include "common/error.h"

/* A visitor for struct import_request. DWARF that is missing or unreadable adds nothing. */
int signatures_from_dwarf(void *signatures, const char *member, const void *bytes, size_t size,
			  struct error *error);

/* Headers are paths or names on the include path, with commas between. Flags may be NULL. */
int signatures_from_headers(json_t *signatures, const char *headers, const char *flags,
			    struct error *error);

#endif
