/* Points in time, as people type them. */
#ifndef COMMON_MOMENT_H
#define COMMON_MOMENT_H

#include <time.h>

#include "common/error.h"

/*
 * Reads ISO 8601 ("2026-03-01", "2026-03-01 14:30", "2026-03-01T14:30:00+01:00"; local time
 * unless it has a zone), seconds since 1970 ("@1772375400"), a span before now ("90m", "-2h",
 * "3 days ago"), "now", "today" or "yesterday". Anything else is ERROR_INVALID.
 */
int moment_parse(const char *text, time_t now, time_t *moment, struct error *error);

#endif
