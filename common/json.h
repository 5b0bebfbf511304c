/* Reading JSON in a process that must survive a failed allocation. */
#ifndef COMMON_JSON_H
#define COMMON_JSON_H

#include <jansson.h>

#include "common/error.h"

/*
 * Bytes that are not an object or an array, or that repeat a key, are ERROR_INVALID, with only
 * the parser's complaint as the text. The caller releases the result.
 */
json_t *parse_json(const void *bytes, size_t size, struct error *error);

#endif
