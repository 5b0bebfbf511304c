/*
 * Which license a program runs under. Seats are not kept anywhere: they are counted among the
 * running sessions, so one is free however its program ends, and is found again after a restart.
 * Call these on the event loop only.
 */
#ifndef SMODD_SEATS_H
#define SMODD_SEATS_H

#include "registry/versions.h"
#include "smodd/admit.h"

/*
 * Sets the admission's license and seat. A running program keeps its license for as long as it can.
 */
int seats_choose(struct daemon *daemon, const struct version *version, uint32_t uid,
		 struct admission *admission, struct error *error);

size_t seats_in_use(struct daemon *daemon, uint64_t license);

/* Has the programs checked again when the next license ends. Call it after each change. */
void seats_watch(struct daemon *daemon);

#endif
