/*
 * Where a thread goes once it is in the gate: into a module, if the policy and the import allow
 * that address, or back to the client. This is the only place that lets the client in.
 */
#ifndef HANDLE_ROUTE_H
#define HANDLE_ROUTE_H

#include "smodd/handle/worker.h"

void route_open(const struct smod_layout *layout);

/* Goes on from the worker's stored registers and vectors. */
noreturn void route(struct worker *worker, bool from_client);

/*
 * An address to call in place of atexit or its kin, which is at target, or with indirect at the
 * address stored there. It lets the arguments named by the bits be called unjudged. 0 if there
 * are too many.
 */
uint64_t route_registrar(const struct placed *caller, uint64_t target, bool indirect,
			 uint8_t arguments);

#endif
