/* Room for the thunks of diverted system calls, which must be within a jump of their sites. */
#ifndef RUNTIME_THUNKS_H
#define RUNTIME_THUNKS_H

#include "kernel/bare.h"

/* These return writable memory that is never shared, and end the program if there is none. */
struct span thunks_reserve_at(uint64_t address);
struct span thunks_reserve_near(struct span code);

bool thunks_reach(struct span room, struct span code);

#endif
