/* The names that a policy may write for numbers: errors, signals, flags, days. */
#ifndef REPOTOOL_POLICY_CONSTANTS_H
#define REPOTOOL_POLICY_CONSTANTS_H

#include <stdbool.h>
#include <stdint.h>

/* Letter case does not count. */
bool constant_find(const char *name, int64_t *value);

#endif
