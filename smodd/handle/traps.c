/*
 * A handler here may never return, so none blocks a signal. Each is safe inside another, because
 * it first looks at whose code it interrupted.
 */
#include "smodd/handle/traps.h"

#include <linux/audit.h>

#include "smodd/handle/code.h"
#include "smodd/handle/hook.h"
#include "smodd/handle/worker.h"

/* In a page fault's error code. */
#define FAULT_WRITE 0x2
#define FAULT_FETCH 0x10

static noreturn void suspend(struct worker *worker, const struct gate_ucontext *context,
			     const siginfo_t *fault)
{
	gate_copy_fp(&worker->end.channel->context.fp, context->fp);
	worker_suspend(worker, &context->registers, fault);
}

static void on_fault(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	struct worker *worker = worker_self();
	uint64_t *r = context->registers.r;
	bool paging =
		signal == SIGSEGV && (info->si_code == SEGV_MAPERR || info->si_code == SEGV_ACCERR);

	/* Code that has no fill, such as another library's, is reached the slow way. */
	if (paging && r[REG_ERR] & FAULT_FETCH && !worker->in_hook && !code_runs_here(r[REG_RIP])) {
		worker->gate.registers.r[REG_RIP] = r[REG_RIP];
		r[REG_RIP] = (uint64_t)gate_enter_known;
		return;
	}
	if (paging && !(r[REG_ERR] & FAULT_FETCH) &&
	    worker_ask_page(worker, (uint64_t)info->si_addr, r[REG_ERR] & FAULT_WRITE))
		return;
	if (worker->in_hook && !worker->reaching)
		hook_on_fault(signal);
	if (!span_has(HANDLE_OWN, r[REG_RIP]))
		suspend(worker, context, info);
	if (worker->reaching)
		__builtin_longjmp(worker->recovery, 1);
	bare_exit(HANDLE_OWN_FAULT);
}

static void on_syscall(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	uint64_t *r = context->registers.r;

	(void)signal;
	if (info->si_arch != AUDIT_ARCH_X86_64) {
		r[REG_RAX] = (uint64_t)-ENOSYS;
		return;
	}
	if (worker_self()->in_hook) {
		struct gate_call call = gate_call_of(&context->registers);

		r[REG_RAX] = (uint64_t)hook_on_syscall(&call);
		return;
	}
	code_divert(r[REG_RIP] - SITE_SYSCALL_SIZE, info->si_syscall);
	r[REG_RCX] = r[REG_RIP];
	r[REG_RIP] = (uint64_t)gate_enter_syscall;
}

static void on_interrupt(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	(void)signal;
	(void)info;
	if (worker_self()->in_hook)
		hook_on_interrupt(context->registers.r[REG_RIP]);
	else if (code_runs_here(context->registers.r[REG_RIP]) &&
		 worker_self()->end.channel->interrupt)
		suspend(worker_self(), context, NULL);
}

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

void traps_install(void)
{
	static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP};

	for (size_t i = 0; i < COUNT_OF(faults); i++)
		install(faults[i], (uint64_t)on_fault);
	install(SIGSYS, (uint64_t)on_syscall);
	install(WORKER_INTERRUPT, (uint64_t)on_interrupt);
	install(SIGPIPE, (uint64_t)SIG_IGN);
}
