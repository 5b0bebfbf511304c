/* What hook.c, hook-load.c, hook-system.c and hook-switch.S share. */
#ifndef HANDLE_HOOK_INSIDE_H
#define HANDLE_HOOK_INSIDE_H

#include "smodd/handle/hook.h"

/* One range holds, in this order: this structure, a guard, the stack, the image and the heap. */
struct hook {
	struct span whole, image, heap;
	uint64_t heap_end; /* its "break" */
	uint64_t entry;
	uint64_t stack; /* where its next frame goes */
	uint64_t thread_pointer;
	struct hook_host host;
	void (*run)(struct hook_call *call); /* NULL until it has started */
	volatile uint8_t *on_own_thread;
	bool broken;
};

/* How many are loaded. */
extern uint32_t hook_count;

/* Moves the running hook to its own thread pointer. */
void hook_take_own_thread(void);

/* Ends the running hook for good. */
noreturn void hook_abandon(enum uplink_cause cause, const char *remark);

/* Abandons it if its time is up. */
void hook_check_time(void);

/* Has the program write for it. Time spent on a slow reader is not the hook's. */
long hook_output(int file, const void *bytes, size_t size);

/* Plays the kernel for it. */
long hook_system_call(struct hook *hook, const struct gate_call *call);

/* In hook-switch.S. The first two return when the code does, or when hook_return() is called. */
void hook_call_on(uint64_t stack, uint64_t *way_back, void (*function)(struct hook_call *),
		  struct hook_call *call);
void hook_start_on(uint64_t stack, uint64_t *way_back, uint64_t entry);
noreturn void hook_return(uint64_t way_back);

#endif
