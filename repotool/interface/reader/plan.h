/* Builds the plan of an interface file, and refuses whatever it can't carry safely. */
#ifndef INTERFACE_PLAN_H
#define INTERFACE_PLAN_H

#include <jansson.h>

#include "repotool/interface/reader/unit.h"

/* Appends each function to the array, as a manifest has it. A failure has been shown. */
int plan_build(struct unit *unit, struct pool_bytes *plan, json_t *functions);

#endif
