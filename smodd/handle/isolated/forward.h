/* Has the client make a system call for the module, on copies of its buffers. */
#ifndef HANDLE_ISOLATED_FORWARD_H
#define HANDLE_ISOLATED_FORWARD_H

#include "smodd/handle/isolated/isolated.h"
#include "smodd/handle/judge.h"

/* Notes a descriptor of the client's as the module's to use. False if its number is too high. */
bool forward_pass(int descriptor);

/* Only a call on such a descriptor needs no rule. */
enum judge_fallback forward_fallback(const struct gate_call *call);

/* For a thread that is in a call. One whose arguments the handle does not know is -ENOSYS. */
long forward_syscall(struct thread *thread, const struct gate_call *call);

#endif
