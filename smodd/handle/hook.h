/*
 * Runs a policy's C++, which is a program of its own (see registry/hook.h), on a stack and a heap
 * in the handle's private range. One hook runs at a time, on the thread whose call it judges.
 */
#ifndef HANDLE_HOOK_H
#define HANDLE_HOOK_H

#include "registry/hook.h"
#include "smodd/handle/docket.h"

/* Maps the program that lies at an offset of the file, and in bytes. NULL on failure. */
struct hook *hook_load(int file, uint64_t offset, const uint8_t *bytes, size_t size);
void hook_unload(struct hook *hook);

void hook_lock(void);
void hook_unlock(void);

/*
 * With the lock held. The first call also starts the program. Returns CAUSE_RULE if the hook
 * decided; otherwise call->remark may say more.
 */
enum uplink_cause hook_run(struct worker *worker, const struct policy *policy,
			   size_t (*read)(void *to, uint64_t from, size_t size),
			   struct hook_call *call);

/* For the signal handlers of a worker that is in_hook. */
noreturn void hook_on_fault(int signal);
long hook_on_syscall(const struct gate_call *call);
void hook_on_interrupt(uint64_t address);

/* The first thread: stops a hook that hangs. Returns the milliseconds until it is due, or -1. */
int hook_watch(void);

void hook_before_fork(void);
void hook_after_fork(bool child);

#endif
