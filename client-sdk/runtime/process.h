/* New threads and processes: clone, clone3, fork and vfork, whichever side asks for them. */
#ifndef RUNTIME_PROCESS_H
#define RUNTIME_PROCESS_H

#include "client-sdk/runtime/thread.h"

bool process_is_clone(long number);

/* Makes the call. Parent and child both go on from the thread's stored registers. */
noreturn void process_clone(struct thread *thread, struct gate_call *call);

#endif
