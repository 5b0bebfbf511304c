/* The client's half of a crossing: it hands its thread to the handle, and serves it meanwhile. */
#ifndef RUNTIME_CROSS_H
#define RUNTIME_CROSS_H

#include "client-sdk/runtime/thread.h"

/* Where the module text begins. */
extern uint64_t cross_text;

/* Sends one message and returns the kind of the answer; ends the program if the handle is gone. */
int cross_exchange(struct thread *thread, int kind);

/* Has the handle carry out an order that needs no descriptor, by the quickest way. */
long cross_order(const struct smod_order *order);

/* Goes on from the stored registers, in the handle if the thread was suspended there. */
noreturn void cross_continue(struct thread *thread);

#endif
