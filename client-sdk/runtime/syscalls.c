#include "client-sdk/runtime/syscalls.h"

#include <asm/prctl.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "client-sdk/runtime/backend.h"
#include "client-sdk/runtime/guard.h"
#include "client-sdk/runtime/process.h"
#include "client-sdk/runtime/region.h"
#include "kernel/site.h"

/* In scan.S: the next bytes 0f 05 before end, or end. */
const uint8_t *syscalls_scan(const uint8_t *from, const uint8_t *end);

static long call_plainly(const struct gate_call *call)
{
	const long *a = call->argument;

	return bare_syscall(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

static bool closes(long number)
{
	return number == SYS_close || number == SYS_close_range || number == SYS_dup2 ||
	       number == SYS_dup3;
}

static bool matters(long number)
{
	return number == SITE_ANY_NUMBER || backend_memory_call(number) || closes(number) ||
	       process_is_clone(number) || number == SYS_exit || number == SYS_rt_sigaction ||
	       number == SYS_sigaltstack || number == SYS_arch_prctl || number == SYS_setrlimit ||
	       number == SYS_prlimit64;
}

static long set_segment(struct thread *thread, const struct gate_call *call)
{
	long result = (int)call->argument[0] == ARCH_SET_GS ? -EPERM : call_plainly(call);

	if (!result && (int)call->argument[0] == ARCH_SET_FS)
		thread->thread_pointer = (uint64_t)call->argument[1];
	return result;
}

static long set_limit(const struct gate_call *call)
{
	const long *resource = call->argument + (call->number == SYS_prlimit64);
	long result = call_plainly(call);

	if (!result && (int)resource[0] == RLIMIT_STACK && resource[1]) {
		region_lock();
		backend_follow_stack_limit();
		region_unlock();
	}
	return result;
}

/* Returns false if the call needs nothing from us. Clones never come here. */
static bool intercept(struct thread *thread, const struct gate_call *call, long *result)
{
	memory_call *change = backend_memory_call(call->number);

	if (change) {
		region_lock();
		*result = change(call->argument);
		region_unlock();
		return true;
	}
	switch (call->number) {
	case SYS_exit:
		thread_exit((int)call->argument[0]);
	case SYS_rt_sigaction:
		*result = signals_action(call->argument);
		return true;
	case SYS_sigaltstack:
		*result = signals_stack(thread, call->argument);
		return true;
	case SYS_arch_prctl:
		*result = set_segment(thread, call);
		return true;
	case SYS_setrlimit:
	case SYS_prlimit64:
		*result = set_limit(call);
		return true;
	default:
		return closes(call->number) && link_guard(call->number, call->argument, result);
	}
}

long syscalls_forward(struct thread *thread, const struct gate_call *call)
{
	long result;

	if (thread->gate.pending)
		return GATE_RESTART;
	if (intercept(thread, call, &result))
		return result;
	thread->signals.call = call;
	result = gate_syscall(call);
	thread->signals.call = NULL;
	return result;
}

long syscalls_serve(const struct gate_call *call)
{
	long result;

	do
		result = call_plainly(call);
	while (result == -EINTR);
	return result;
}

noreturn void gate_on_syscall(void)
{
	struct thread *thread = thread_self();
	uint64_t *r = thread->gate.registers.r;
	struct gate_call call = gate_call_of(&thread->gate.registers);
	long result;

	guard_check(call.number);
	if (process_is_clone(call.number))
		process_clone(thread, &call);
	/* A handler could not tell the call from this site, and must know which mask it puts on. */
	if (signals_is_wait(call.number))
		result = syscalls_forward(thread, &call);
	else if (!intercept(thread, &call, &result))
		result = GATE_RESTART;
	if (result != GATE_RESTART)
		r[REG_RAX] = (uint64_t)result;
	else
		r[REG_RIP] -= SITE_SYSCALL_SIZE; /* the site's own instruction is still there */
	gate_leave();
}

int syscalls_divert(struct span code, struct span spared, struct span *arena)
{
	const uint8_t *start = (const uint8_t *)code.start, *end = (const uint8_t *)code.end;
	const int runnable = PROT_READ | PROT_EXEC;
	bool writable = false;
	long result;

	for (const uint8_t *at = start; (at = syscalls_scan(at, end)) < end; at++) {
		uint8_t jump[SITE_JUMP_SIZE];
		struct site site;

		if (span_has(spared, (uint64_t)at) || !site_find(at, start, &site) ||
		    !matters(site.number))
			continue;
		if (!site_make_jump((uint64_t)site.start, arena->start, jump) ||
		    !site_write_thunk(&site, arena))
			return -ERANGE;
		if (!writable &&
		    (result = SYS(mprotect, start, span_size(code), runnable | PROT_WRITE)) < 0)
			return (int)result;
		writable = true;
		memcpy((void *)site.start, jump, sizeof(jump));
	}
	return writable ? (int)SYS(mprotect, start, span_size(code), runnable) : 0;
}
