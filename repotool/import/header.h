/* smod-libzv1.h: the numbers and names of one version's functions, for C and C++. */
#ifndef REPOTOOL_IMPORT_HEADER_H
#define REPOTOOL_IMPORT_HEADER_H

#include <jansson.h>

#include "common/buffer.h"
#include "common/error.h"

/* Appends the header's text, which includes no other file. */
int header_write(struct buffer *out, const char *module, uint32_t version, const json_t *manifest,
		 struct error *error);

#endif
