#include "client-sdk/runtime/signals.h"

#include "client-sdk/runtime/cross.h"
#include "client-sdk/runtime/guard.h"
#include "client-sdk/runtime/region.h"
#include "kernel/site.h"

#define RED_ZONE 128
#define SMALLEST_STACK 2048
#define STACK_AUTODISARM ((int)(1U << 31))

#define CODE_USER_DISPATCH 2 /* of a SIGSYS */

#define FLAGS_CLEARED (0x100 | 0x400 | 0x10000) /* trap, direction, resume */

/* The kernel's signal frame; the floating-point state lies above it. */
struct frame {
	uint64_t return_address;
	struct gate_ucontext context; /* reserved[0] says that it came from the handle */
	siginfo_t info;
};

extern const char runtime_text[], runtime_text_end[];

static struct bare_lock lock;

static uint64_t bit(int signal)
{
	return 1UL << (signal - 1);
}

static bool is_handler(uint64_t handler)
{
	return handler != (uint64_t)SIG_DFL && handler != (uint64_t)SIG_IGN;
}

static uint64_t set_mask(uint64_t mask)
{
	uint64_t old = 0;

	SYS(rt_sigprocmask, SIG_SETMASK, &mask, &old, sizeof(mask));
	return old;
}

uint64_t signals_hold(void)
{
	struct thread *thread = thread_self();
	uint64_t old = set_mask(~0UL);

	return thread->gate.pending ? thread->signals.mask : old;
}

void signals_release(uint64_t mask)
{
	if (!thread_self()->gate.pending)
		set_mask(mask);
}

void signals_lock(void)
{
	bare_lock(&lock);
}

void signals_unlock(void)
{
	bare_unlock(&lock);
}

bool signals_is_wait(long number)
{
	return number == SYS_rt_sigsuspend || number == SYS_ppoll || number == SYS_epoll_pwait ||
	       number == SYS_epoll_pwait2 || number == SYS_pselect6;
}

/* The kernel tells a handler the mask to restore, but not the one that a wait had put on. */
static const uint64_t *mask_of_wait(const struct gate_call *call)
{
	const uint64_t *const *indirect = (const uint64_t *const *)call->argument[5];

	switch (call->number) {
	case SYS_rt_sigsuspend:
		return (const uint64_t *)call->argument[0];
	case SYS_ppoll:
		return (const uint64_t *)call->argument[3];
	case SYS_epoll_pwait:
	case SYS_epoll_pwait2:
		return (const uint64_t *)call->argument[4];
	case SYS_pselect6:
		return indirect ? *indirect : NULL;
	default:
		return NULL;
	}
}

static uint64_t mask_in_force(const struct thread *thread, const struct gate_ucontext *context)
{
	const uint64_t *r = context->registers.r, *mask = NULL;
	const uint8_t *syscall = (const uint8_t *)r[REG_RIP] - SITE_SYSCALL_SIZE;
	struct gate_call call = gate_call_of(&context->registers);
	struct site site;

	/* After a system call, rcx holds the address that it returns to. */
	if ((long)r[REG_RAX] != -EINTR || r[REG_RCX] != r[REG_RIP])
		return context->mask;
	if (r[REG_RIP] == (uint64_t)gate_syscall_done && thread->signals.call) {
		mask = mask_of_wait(thread->signals.call);
	} else if (site_find(syscall, (const uint8_t *)page_down((uint64_t)syscall), &site)) {
		call.number = site.number;
		mask = mask_of_wait(&call);
	}
	return mask ? *mask : context->mask;
}

static bool is_between(uint64_t address, const void *start, const void *end)
{
	return span_has((struct span){(uint64_t)start, (uint64_t)end}, address);
}

static void send_to_self(const siginfo_t *info)
{
	long process = SYS(getpid), thread = SYS(gettid);

	SYS(rt_tgsigqueueinfo, process, thread, info->si_signo, info);
}

/* What the kernel does with a fault that can't be handled. */
static void take_default(int signal)
{
	uint64_t mask = bit(signal);

	SYS(rt_sigaction, signal, &(struct gate_sigaction){0}, 0, sizeof(mask));
	SYS(rt_sigprocmask, SIG_UNBLOCK, &mask, 0, sizeof(mask));
}

static void catcher(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	struct thread *thread = thread_self();
	uint64_t *rip = &context->registers.r[REG_RIP];

	if (signal == SIGSYS && info->si_code == CODE_USER_DISPATCH) {
		guard_check(info->si_syscall);
		*rip -= SITE_SYSCALL_SIZE; /* the policy has just allowed it again */
		return;
	}
	if (signal == SIGSYS && !is_handler(thread->process->actions.of[signal].handler)) {
		take_default(signal);
		send_to_self(info);
	}
	thread->signals.info = *info;
	thread->signals.mask = context->mask;
	thread->signals.waiting_mask = mask_in_force(thread, context);
	if (!is_between(*rip, runtime_text, runtime_text_end)) {
		thread->gate.registers = context->registers;
		signals_deliver(thread, context->fp);
	}
	thread->gate.pending = true;
	context->mask = ~0UL;
	if (is_between(*rip, gate_leave, gate_leave_end))
		*rip = (uint64_t)gate_leave;
	else if (is_between(*rip, gate_syscall, gate_syscall_done))
		*rip = (uint64_t)gate_syscall_restart;
}

static struct gate_sigaction catching(uint64_t flags)
{
	return (struct gate_sigaction){
		(uint64_t)catcher,
		flags | SA_SIGINFO | SA_ONSTACK | GATE_SA_RESTORER,
		(uint64_t)gate_restorer,
		~0UL,
	};
}

void signals_catch_quietly(int signal)
{
	struct gate_sigaction ours = catching(0), old = {0};

	SYS(rt_sigaction, signal, &ours, &old, sizeof(old.mask));
	if (old.handler != (uint64_t)SIG_DFL)
		SYS(rt_sigaction, signal, &old, 0, sizeof(old.mask));
}

long signals_action(const long *argument)
{
	int signal = (int)argument[0];
	const struct gate_sigaction *wanted = (const struct gate_sigaction *)argument[1];
	struct gate_sigaction asked = {0}, ours, old = {0}, *kept;
	long result;

	if (signal < 1 || signal > SIGNAL_COUNT)
		return -EINVAL;
	if (wanted)
		asked = *wanted;
	ours = is_handler(asked.handler) ? catching(asked.flags) : asked;

	signals_lock();
	kept = &thread_self()->process->actions.of[signal];
	result = SYS(rt_sigaction, signal, wanted ? &ours : NULL, &old, argument[3]);
	if (old.restorer == (uint64_t)gate_restorer) {
		/* With SA_RESETHAND the kernel has changed the handler, and nothing else. */
		uint64_t handler = old.handler == (uint64_t)catcher ? kept->handler : old.handler;

		old = *kept;
		old.handler = handler;
	}
	asked.mask &= ~(bit(SIGKILL) | bit(SIGSTOP));
	if (!result && is_handler(asked.handler))
		*kept = asked;
	signals_unlock();
	if (!result && argument[2])
		*(struct gate_sigaction *)argument[2] = old;
	return result;
}

static bool is_on(const stack_t *stack, uint64_t pointer)
{
	return !(stack->ss_flags & STACK_AUTODISARM) && pointer > (uint64_t)stack->ss_sp &&
	       pointer - (uint64_t)stack->ss_sp <= stack->ss_size;
}

static stack_t describe_stack(const stack_t *stack, uint64_t pointer)
{
	stack_t described = *stack;

	described.ss_flags |= !stack->ss_size ? SS_DISABLE : is_on(stack, pointer) ? SS_ONSTACK : 0;
	return described;
}

long signals_stack(struct thread *thread, const long *argument)
{
	stack_t old = describe_stack(&thread->signals.stack, thread->gate.registers.r[REG_RSP]);

	if (argument[0]) {
		stack_t wanted = *(const stack_t *)argument[0];
		int mode = wanted.ss_flags & ~STACK_AUTODISARM;

		if (old.ss_flags & SS_ONSTACK)
			return -EPERM;
		if (mode && mode != SS_DISABLE && mode != SS_ONSTACK)
			return -EINVAL;
		if (mode != SS_DISABLE && wanted.ss_size < SMALLEST_STACK)
			return -ENOMEM;
		wanted.ss_flags &= STACK_AUTODISARM;
		thread->signals.stack = mode == SS_DISABLE ? (stack_t){0} : wanted;
	}
	if (argument[1])
		*(stack_t *)argument[1] = old;
	return 0;
}

/* If the stack has no room, the write faults with every signal blocked, and that ends us. */
static struct frame *push_frame(struct thread *thread, const uint8_t *fp, bool on_own_stack)
{
	stack_t *stack = &thread->signals.stack;
	uint64_t pointer = thread->gate.registers.r[REG_RSP], top = pointer - RED_ZONE;
	bool alternate = is_on(stack, pointer);
	size_t fp_size = gate_fp_size(fp);
	struct frame *frame;

	if (on_own_stack && stack->ss_size && !alternate) {
		top = (uint64_t)stack->ss_sp + stack->ss_size;
		alternate = true;
	}
	top = (top - fp_size) & ~63UL;
	frame = (struct frame *)(((top - sizeof(*frame)) & ~15UL) - 8);
	if (alternate && (void *)frame <= stack->ss_sp) {
		take_default(SIGSEGV);
		send_to_self(&(siginfo_t){.si_signo = SIGSEGV, .si_code = SI_KERNEL});
	}
	memcpy((void *)top, fp, fp_size);
	frame->return_address = cross_text + HEAD_SIGNAL_RETURN;
	frame->context = (struct gate_ucontext){
		.flags = GATE_CONTEXT_FLAGS,
		.stack = describe_stack(stack, pointer),
		.registers = thread->gate.registers,
		.fp = (uint8_t *)top,
		.reserved = {thread->suspended},
		.mask = thread->signals.mask,
	};
	frame->context.registers.r[REG_CSGSFS] = GATE_SEGMENTS;
	frame->info = thread->signals.info;
	if (stack->ss_flags & STACK_AUTODISARM)
		*stack = (stack_t){0};
	return frame;
}

noreturn void signals_deliver(struct thread *thread, const uint8_t *fp)
{
	uint64_t *r = thread->gate.registers.r;
	int signal = thread->signals.info.si_signo;
	struct gate_sigaction action;
	struct frame *frame;

	signals_lock();
	action = thread->process->actions.of[signal];
	signals_unlock();
	frame = push_frame(thread, fp, action.flags & SA_ONSTACK);

	r[REG_RIP] = action.handler;
	r[REG_RSP] = (uint64_t)frame;
	r[REG_RDI] = (uint64_t)signal;
	r[REG_RSI] = (uint64_t)&frame->info;
	r[REG_RDX] = (uint64_t)&frame->context;
	r[REG_RAX] = 0;
	r[REG_EFL] &= ~(uint64_t)FLAGS_CLEARED;
	gate_reset_fp();
	thread->suspended = thread->forwarding = false;
	thread->gate.pending = false;
	set_mask(thread->signals.waiting_mask | action.mask |
		 (action.flags & SA_NODEFER ? 0 : bit(signal)));
	gate_leave();
}

noreturn void signals_on_pending(void)
{
	struct thread *thread = thread_self();

	gate_save_fp(&thread->fp);
	signals_deliver(thread, thread->fp.bytes);
}

static bool runs_in_handle(uint64_t address)
{
	bool does;

	region_lock();
	does = region_at(address).kind == REGION_HANDLES;
	region_unlock();
	return does;
}

noreturn void signals_return(struct thread *thread)
{
	struct gate_ucontext *context = (void *)thread->gate.registers.r[REG_RSP];

	signals_hold();
	if (thread->gate.pending)
		gate_leave(); /* handle that one first, and come back here */
	if (context->stack.ss_flags & STACK_AUTODISARM)
		thread->signals.stack = context->stack;

	if (context->reserved[0] && runs_in_handle(context->registers.r[REG_RIP])) {
		thread->gate.registers = context->registers;
		gate_copy_fp(&thread->fp, context->fp);
		thread->suspended = true;
		signals_release(context->mask);
		cross_continue(thread);
	}
	context->stack = thread_signal_stack(thread);
	gate_restore(context);
}

void signals_raise_fault(int signal, int code, uint64_t address)
{
	siginfo_t info = {.si_signo = signal, .si_code = code};
	struct gate_sigaction action = {0};
	uint64_t mask = signals_hold();

	/* An earlier signal goes first. The fault comes again when the module resumes. */
	if (thread_self()->gate.pending)
		return;
	info.si_addr = (void *)address;
	SYS(rt_sigaction, signal, 0, &action, sizeof(mask));
	if (mask & bit(signal) || !is_handler(action.handler))
		take_default(signal);
	send_to_self(&info);
	signals_release(mask);
}
