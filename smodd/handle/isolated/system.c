/*
 * The system that an isolated module sees. The handle answers for memory, threads, time and
 * randomness. All else is the client's to do, so the module can never do more than its client.
 */
#include <asm/prctl.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "smodd/handle/isolated/forward.h"
#include "smodd/handle/isolated/loader.h"
#include "smodd/handle/isolated/serve.h"
#include "smodd/handle/isolated/threads.h"
#include "smodd/handle/judge.h"
#include "smodd/handle/uplink.h"

enum answer {
	FORWARDED,
	DIRECT,	 /* the filter has the last word on its arguments */
	IGNORED, /* the module gets no signals */
	MISSING, /* the C library has another way */
	SPECIAL,
};

static const uint8_t answers[] = {
	[SYS_munmap] = DIRECT,
	[SYS_mprotect] = DIRECT,
	[SYS_mremap] = DIRECT,
	[SYS_madvise] = DIRECT,
	[SYS_mlock] = DIRECT,
	[SYS_munlock] = DIRECT,
	[SYS_futex] = DIRECT,
	[SYS_gettid] = DIRECT,
	[SYS_sched_yield] = DIRECT,
	[SYS_clock_gettime] = DIRECT,
	[SYS_gettimeofday] = DIRECT,
	[SYS_time] = DIRECT,
	[SYS_nanosleep] = DIRECT,
	[SYS_clock_nanosleep] = DIRECT,
	[SYS_getrandom] = DIRECT,

	[SYS_brk] = IGNORED,
	[SYS_rt_sigaction] = IGNORED,
	[SYS_rt_sigprocmask] = IGNORED,
	[SYS_sigaltstack] = IGNORED,
	[SYS_set_robust_list] = IGNORED,

	[SYS_clone3] = MISSING,
	[SYS_rseq] = MISSING,

	[SYS_mmap] = SPECIAL,
	[SYS_clone] = SPECIAL,
	[SYS_exit] = SPECIAL,
	[SYS_exit_group] = SPECIAL,
	[SYS_arch_prctl] = SPECIAL,
	[SYS_set_tid_address] = SPECIAL,
	[SYS_sched_getaffinity] = SPECIAL,
	[SYS_prlimit64] = SPECIAL,
	[SYS_getpid] = SPECIAL,
	[SYS_tgkill] = SPECIAL,
};

static long answer_specially(struct thread *thread, const struct gate_call *call)
{
	const long *a = call->argument;

	switch (call->number) {
	case SYS_mmap:
		return a[3] & MAP_ANONYMOUS ? SYS(mmap, a[0], a[1], a[2], a[3], -1, 0) : -ENODEV;
	case SYS_clone:
		return threads_clone(call);
	case SYS_exit:
		threads_exit((int)a[0]);
	case SYS_exit_group:
		isolated_die("it called exit(%d)%s%s", (int)a[0], thread->call ? " in " : "",
			     serve_function_name(thread));
	case SYS_tgkill:
		isolated_die("the handle has died of signal %d%s%s", (int)a[2],
			     thread->call ? " in " : "", serve_function_name(thread));
	case SYS_arch_prctl:
		if (a[0] != ARCH_SET_FS)
			return -EINVAL;
		thread->worker.thread_pointer = (uint64_t)a[1];
		return SYS(arch_prctl, a[0], a[1]);
	case SYS_set_tid_address:
		return thread->worker.tid;
	case SYS_sched_getaffinity:
		return SYS(sched_getaffinity, 0, a[1], a[2]);
	case SYS_prlimit64:
		if (a[1] != RLIMIT_STACK || a[2] || !a[3])
			return -EPERM;
		*(struct rlimit *)a[3] = (struct rlimit){THREAD_STACK_SIZE, THREAD_STACK_SIZE};
		return 0;
	default:
		return uplink_client();
	}
}

static long answer(struct thread *thread, const struct gate_call *call)
{
	enum answer kind =
		(uint64_t)call->number < COUNT_OF(answers) ? answers[call->number] : FORWARDED;
	const long *a = call->argument;
	long result;

	if (!library && !thread->in_module && loader_syscall(call, &result))
		return result;
	if (kind == MISSING)
		return -ENOSYS;
	/* While the program starts, nobody is there to hear of a verdict. */
	if (thread->in_module && library &&
	    !judge_syscall_for(&thread->worker, module_first(), call,
			       kind ? FALLBACK_PERMIT : forward_fallback(call), &result))
		return result;
	switch (kind) {
	case DIRECT:
		return bare_syscall(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
	case IGNORED:
		return 0;
	case SPECIAL:
		return answer_specially(thread, call);
	default:
		return thread->in_module && thread->call ? forward_syscall(thread, call) : -EPERM;
	}
}

noreturn void gate_on_syscall(void)
{
	struct thread *thread = thread_self();
	struct gate_call call = gate_call_of(&thread->worker.gate.registers);

	thread->worker.gate.registers.r[REG_RAX] = (uint64_t)answer(thread, &call);
	gate_leave();
}

/* There is no fill here. */
noreturn void gate_on_cross(void)
{
	bare_exit(HANDLE_OWN_FAULT);
}
