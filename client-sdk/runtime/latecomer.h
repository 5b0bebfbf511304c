/*
 * A shared object's stub may start the session in a program that has long been running. Its
 * threads and its signal handlers must then become the runtime's.
 */
#ifndef RUNTIME_LATECOMER_H
#define RUNTIME_LATECOMER_H

#include "client-sdk/runtime/thread.h"

/* Gives every other thread a block, and holds it on its private stack until the second call. */
void latecomer_hold_threads(struct process *process);
void latecomer_release_threads(void);

void latecomer_adopt_handlers(void);

#endif
