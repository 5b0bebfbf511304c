/* Each handler is safe inside another, because it first looks at whose code it interrupted. */
#include "smodd/handle/traps.h"

#include "smodd/handle/code.h"
#include "smodd/handle/hook.h"
#include "smodd/handle/signals.h"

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
	(void)signal;
	if (signals_pass_syscall(info, context))
		code_divert(context->registers.r[REG_RCX] - SITE_SYSCALL_SIZE, info->si_syscall);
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

void traps_install(void)
{
	signals_install(on_fault, on_syscall, on_interrupt);
}
