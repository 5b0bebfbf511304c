#include "smodd/handle/signals.h"

#include <linux/audit.h>
#include <sys/prctl.h>
#include <time.h>

#include "smodd/handle/hook.h"

static void install(int signal, uint64_t handler)
{
	struct gate_sigaction action = {
		.handler = handler,
		.flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART | GATE_SA_RESTORER,
		.restorer = (uint64_t)gate_restorer,
	};

	if (SYS(rt_sigaction, signal, &action, 0, sizeof(action.mask)) < 0)
		bare_exit(HANDLE_CANNOT_CONFINE);
}

void signals_install(signals_handler *on_fault, signals_handler *on_syscall,
		     signals_handler *on_interrupt)
{
	static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP};

	for (size_t i = 0; i < COUNT_OF(faults); i++)
		install(faults[i], (uint64_t)on_fault);
	install(SIGSYS, (uint64_t)on_syscall);
	install(WORKER_INTERRUPT, (uint64_t)on_interrupt);
	install(SIGPIPE, (uint64_t)SIG_IGN);
}

void signals_begin_thread(struct worker *worker, uint64_t stack_top, const stack_t *signal_stack)
{
	if (gate_adopt(&worker->gate, stack_top, signal_stack) < 0 ||
	    SYS(prctl, PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, HANDLE_CODE.start,
		span_size(HANDLE_CODE), 0) < 0)
		bare_exit(HANDLE_CANNOT_CONFINE);
	__atomic_store_n(&worker->takes_signals, true, __ATOMIC_RELEASE);
}

/* A timer can signal only its own process, so the filter need not allow tgkill. */
long signals_interrupt(struct worker *worker)
{
	struct sigevent event = {.sigev_signo = WORKER_INTERRUPT, .sigev_notify = SIGEV_THREAD_ID};
	struct itimerspec now = {.it_value.tv_nsec = 1};

	/* A handler needs the GS base, which a new thread has yet to set. */
	if (!__atomic_load_n(&worker->takes_signals, __ATOMIC_ACQUIRE))
		return -EAGAIN;
	event._sigev_un._tid = worker->tid;
	if (!worker->has_timer)
		worker->has_timer = !SYS(timer_create, CLOCK_MONOTONIC, &event, &worker->timer);
	return worker->has_timer ? SYS(timer_settime, worker->timer, 0, &now, 0) : -EAGAIN;
}

bool signals_pass_syscall(const siginfo_t *info, struct gate_ucontext *context)
{
	struct gate_call call = gate_call_of(&context->registers);
	uint64_t *r = context->registers.r;

	if (info->si_arch != AUDIT_ARCH_X86_64 || worker_self()->in_hook) {
		r[REG_RAX] = (uint64_t)(info->si_arch == AUDIT_ARCH_X86_64 ? hook_on_syscall(&call)
									   : -ENOSYS);
		return false;
	}
	r[REG_RCX] = r[REG_RIP];
	r[REG_RIP] = (uint64_t)gate_enter_syscall;
	return true;
}
