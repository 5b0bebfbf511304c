#include "client-sdk/runtime/cross.h"

#include "client-sdk/runtime/backend.h"
#include "client-sdk/runtime/process.h"
#include "client-sdk/runtime/symbols.h"
#include "client-sdk/runtime/syscalls.h"
#include "kernel/smod.h"

/* How long a wait goes without a look at the handle's health, or without asking again. */
#define CHECK_MS 50
#define INTERRUPT_MS 2

uint64_t cross_text;

int cross_exchange(struct thread *thread, int kind)
{
	struct channel *channel = thread->end.channel;
	bool runs_module = kind != CHANNEL_ORDER && kind != CHANNEL_SUSPEND && kind != CHANNEL_QUIT;
	int answer = smod_call(&thread->end, kind, CHECK_MS);

	if (answer >= 0)
		return answer;
	do {
		bool pending = thread->gate.pending;

		/* The handle ignores a request that finds its thread in the gate, so repeat it. */
		channel->interrupt = pending;
		if (pending && runs_module)
			link_order(&(struct smod_order){.kind = ORDER_INTERRUPT,
							.flags = thread->number},
				   1, NULL, 0);
		else
			link_check();
		answer =
			smod_call(&thread->end, CHANNEL_NOTHING, pending ? INTERRUPT_MS : CHECK_MS);
	} while (answer < 0);
	channel->interrupt = false;
	return answer;
}

long cross_order(const struct smod_order *order)
{
	struct thread *thread = thread_self();

	if (!thread->attached)
		return link_order(order, 1, NULL, 0);
	thread->end.channel->order = *order;
	cross_exchange(thread, CHANNEL_ORDER);
	return thread->end.channel->result;
}

static void take_context(struct thread *thread)
{
	const struct channel *channel = thread->end.channel;

	thread->gate.registers = channel->context.registers;
	thread->fp = channel->context.fp;
	thread->suspended = true;
}

static void prepare(struct thread *thread)
{
	if (!thread->attached)
		thread_attach(thread);
	if (thread->end.channel->thread_pointer != thread->thread_pointer)
		thread->end.channel->thread_pointer = thread->thread_pointer;
}

/* Returns the kind of the reply. */
static int forward(struct thread *thread)
{
	struct channel *channel = thread->end.channel;
	struct gate_call call = channel->call;
	long result;

	if (process_is_clone(call.number)) {
		/* Parent and child both go on from here, so each needs the whole context. */
		channel->rewind = false;
		cross_exchange(thread, CHANNEL_SUSPEND);
		take_context(thread);
		process_clone(thread, &call);
	}
	thread->forwarding = true;
	result = syscalls_forward(thread, &call);
	thread->forwarding = false;
	prepare(thread);
	channel->rewind = result == GATE_RESTART;
	channel->result = channel->rewind ? call.number : result;
	return thread->gate.pending ? CHANNEL_SUSPEND : CHANNEL_RESULT;
}

static void raise_fault(const struct channel *channel)
{
	int signal = channel->fault.signal;
	uint64_t address = channel->fault.address;

	signals_raise_fault(signal, backend_fault_code(signal, channel->fault.code, address),
			    address);
}

static void name_denial_handler(struct thread *thread)
{
	struct channel *channel = thread->end.channel;

	bare_format(thread->denial, sizeof(thread->denial), "%s", channel->stop.reason);
	channel->call = (struct gate_call){(long)symbols_denial_handler(link_libraries),
					   {(long)thread->denial}};
}

static noreturn void converse(struct thread *thread, int kind)
{
	struct channel *channel = thread->end.channel;

	for (;;) {
		switch (cross_exchange(thread, kind)) {
		case CHANNEL_GO:
			channel_get(channel, &thread->gate);
			gate_load_vectors(&thread->gate.vectors);
			gate_leave();
		case CHANNEL_SYSCALL:
			kind = forward(thread);
			break;
		case CHANNEL_SERVICE:
			channel->result = syscalls_serve(&channel->call);
			kind = CHANNEL_RESULT;
			break;
		case CHANNEL_OUTPUT:
			channel->result = syscalls_serve(&(struct gate_call){
				SYS_write,
				{channel->output.file, (long)channel->output.bytes,
				 channel->output.size},
			});
			kind = CHANNEL_RESULT;
			break;
		case CHANNEL_PAGE:
			channel->result =
				backend_page(channel->page.address, channel->page.writing);
			kind = CHANNEL_RESULT;
			break;
		case CHANNEL_DENIED:
			name_denial_handler(thread);
			kind = CHANNEL_RESULT;
			break;
		case CHANNEL_SUSPENDED:
			take_context(thread);
			if (channel->fault.signal)
				raise_fault(channel);
			cross_continue(thread);
		default:
			link_stop(channel->stop.status, "%s", channel->stop.reason);
		}
	}
}

static noreturn void resume(void)
{
	struct thread *thread = thread_self();

	prepare(thread);
	thread->end.channel->context.registers = thread->gate.registers;
	thread->end.channel->context.fp = thread->fp;
	thread->suspended = false;
	converse(thread, CHANNEL_RESUME);
}

noreturn void cross_continue(struct thread *thread)
{
	if (!thread->suspended)
		gate_leave();
	if (thread->gate.pending)
		signals_deliver(thread, thread->fp.bytes);
	gate_start_over(resume);
}

noreturn void gate_on_cross(void)
{
	struct thread *thread = thread_self();

	if (thread->gate.registers.r[REG_RIP] == cross_text + HEAD_SIGNAL_RETURN)
		signals_return(thread);
	gate_save_vectors(&thread->gate.vectors);
	prepare(thread);
	channel_put(thread->end.channel, &thread->gate);
	converse(thread, CHANNEL_GO);
}
