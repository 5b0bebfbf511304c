#include "client-sdk/runtime/process.h"

#include <fcntl.h>
#include <linux/sched.h>
#include <sys/socket.h>

#include "client-sdk/runtime/backend.h"
#include "client-sdk/runtime/cross.h"
#include "client-sdk/runtime/guard.h"
#include "client-sdk/runtime/region.h"

bool process_is_clone(long number)
{
	return number == SYS_clone || number == SYS_clone3 || number == SYS_fork ||
	       number == SYS_vfork;
}

/* Reads any of the four into one form. From then on a clone3 call points at that copy. */
static long read_request(struct gate_call *call, struct clone_args *request)
{
	const long *argument = call->argument;
	size_t size = (size_t)argument[1];

	*request = (struct clone_args){0};
	if (call->number == SYS_vfork) {
		request->flags = CLONE_VM | CLONE_VFORK;
	} else if (call->number == SYS_clone) {
		request->flags = (uint32_t)argument[0];
		request->stack = (uint64_t)argument[1];
		request->child_tid = (uint64_t)argument[3];
		request->tls = (uint64_t)argument[4];
	} else if (call->number == SYS_clone3) {
		if (size < CLONE_ARGS_SIZE_VER0)
			return -EINVAL;
		size = lesser(size, sizeof(*request));
		memcpy(request, (void *)argument[0], size);
		call->argument[0] = (long)request;
		call->argument[1] = (long)size;
	}
	return 0;
}

static void become_child(struct thread *child, const struct clone_args *request)
{
	child->gate.registers.r[REG_RAX] = 0;
	if (request->stack)
		child->gate.registers.r[REG_RSP] = request->stack + request->stack_size;
	if (request->flags & CLONE_SETTLS)
		child->thread_pointer = request->tls;
}

static void begin_thread(void *block)
{
	struct thread *thread = block;

	thread_begin(thread);
	guard_thread();
	signals_release(thread->signals.mask);
	cross_continue(thread);
}

/* A thread, or a vfork child: the same memory and the same handle, but a block of its own. */
static long start_thread(struct thread *parent, const struct gate_call *call,
			 const struct clone_args *request, uint64_t mask)
{
	struct thread *child = thread_take();
	bool borrowed = request->flags & CLONE_VFORK;
	long result;

	if (!child)
		return -EAGAIN;
	child->process = parent->process;
	if (!(request->flags & CLONE_SIGHAND)) {
		signals_lock();
		child->own_process = *parent->process;
		signals_unlock();
		child->process = &child->own_process;
	}
	child->borrowed = borrowed;
	child->gate.registers = parent->gate.registers;
	child->thread_pointer = parent->thread_pointer;
	child->suspended = parent->suspended;
	if (parent->suspended)
		child->fp = parent->fp;
	child->signals.mask = mask;
	if (borrowed)
		child->signals.stack = parent->signals.stack;
	become_child(child, request);

	result = gate_clone(call, thread_stack_top(child), begin_thread, child);
	if (result < 0 || borrowed)
		thread_return(child);
	return result;
}

enum {
	CHILD_MEMORY,
	HANDLE_END,
	CHILD_END,
	FORK_FILES,
};

/* Has the handle copy itself, and any memory file. Its copy ends if no child turns up. */
static long fork_handle(int files[FORK_FILES], bool threads)
{
	const int on = 1;
	long result;

	files[CHILD_MEMORY] = backend_prepare_fork();
	if (files[CHILD_MEMORY] < 0 ||
	    SYS(socketpair, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, files + HANDLE_END) < 0)
		return -EAGAIN;
	/* That is how the new handle learns the child's pid. */
	SYS(setsockopt, files[HANDLE_END], SOL_SOCKET, SO_PASSCRED, &on, sizeof(on));
	result = link_order_locked(&(struct smod_order){.kind = ORDER_FORK, .flags = threads}, 1,
				   files, 2);
	return result < 0 && result != -ENOMEM ? -EAGAIN : result;
}

static void take_over(struct thread *thread, const int files[FORK_FILES])
{
	const struct link_files *own = &thread->process->files;
	int result;

	SYS(dup3, files[CHILD_MEMORY], own->memory, O_CLOEXEC);
	SYS(dup3, files[CHILD_END], own->control, O_CLOEXEC);
	SYS(close, files[HANDLE_END]);
	thread->gate.pending = false; /* that signal was the parent's */
	thread_after_fork();
	guard_thread();
	result = backend_after_fork();
	if (result < 0)
		link_stop(EXIT_NO_SESSION, "cannot give the child its own memory (errno %d)",
			  -result);
}

/* Until it has moved to its own memory file, the child must not write to the program's memory. */
static long fork_process(struct thread *thread, struct gate_call *call, struct clone_args *request)
{
	bool set_tid = request->flags & CLONE_CHILD_SETTID;
	int files[FORK_FILES] = {-1, -1, -1};
	const long *argument = call->argument;
	bool threads;
	long result;

	/* The two would need different descriptors under the same numbers. */
	if (request->flags & CLONE_FILES)
		return -EINVAL;
	request->flags &= ~(uint64_t)CLONE_CHILD_SETTID;
	if (call->number == SYS_clone)
		call->argument[0] = (long)request->flags;

	threads = thread_lock();
	region_lock();
	signals_lock();
	link_lock();
	result = fork_handle(files, threads);
	/* The kernel would start the child on the stack that it was given; this one is private. */
	if (call->number == SYS_clone)
		call->argument[1] = 0;
	if (!result) {
		struct clone_args whole = *request;

		request->stack = request->stack_size = 0;
		result = bare_syscall(call->number, argument[0], argument[1], argument[2],
				      argument[3], argument[4], 0);
		*request = whole;
	}
	link_unlock();
	if (!result) {
		take_over(thread, files);
		files[HANDLE_END] = -1;
		become_child(thread, request);
		if (set_tid)
			*(int *)request->child_tid = (int)SYS(gettid);
	}
	for (int i = 0; i < FORK_FILES; i++)
		if (files[i] >= 0)
			SYS(close, files[i]);
	signals_unlock();
	region_unlock();
	thread_unlock();
	return result;
}

noreturn void process_clone(struct thread *thread, struct gate_call *call)
{
	struct clone_args request;
	long result = read_request(call, &request);
	uint64_t mask = signals_hold();

	if (!result)
		result = request.flags & CLONE_VM ? start_thread(thread, call, &request, mask)
						  : fork_process(thread, call, &request);
	thread->gate.registers.r[REG_RAX] = (uint64_t)result;
	signals_release(mask);
	cross_continue(thread);
}
