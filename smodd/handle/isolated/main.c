/* An isolated handle's life, and the ways in which it ends. */
#include <sys/mman.h>

#include "kernel/isolated/line.h"
#include "kernel/user/packet.h"
#include "smodd/handle/hook.h"
#include "smodd/handle/isolated/loader.h"
#include "smodd/handle/isolated/serve.h"
#include "smodd/handle/isolated/threads.h"
#include "smodd/handle/setup.h"
#include "smodd/handle/signals.h"
#include "smodd/handle/uplink.h"

const struct plan *plan;
const struct isolated_library *library;

/* A client that ignored a denial could try again, so the handle does not wait for it to end. */
noreturn void worker_stop(struct worker *worker, int status, const char *format, ...)
{
	static struct bare_lock lock;
	struct bootstrap_answer words = {.status = status};
	va_list arguments;

	bare_lock(&lock);
	va_start(arguments, format);
	bare_vformat(words.reason, sizeof(words.reason), format, arguments);
	va_end(arguments);
	SYS(pwrite64, session.memory, &words, sizeof(words), LINE_LAST_WORDS);
	if (worker->end.channel)
		channel_farewell(&worker->end, CHANNEL_STOP);
	bare_exit(HANDLE_DONE);
}

noreturn void isolated_die(const char *format, ...)
{
	char cause[BOOTSTRAP_REASON_SIZE];
	va_list arguments;

	va_start(arguments, format);
	bare_vformat(cause, sizeof(cause), format, arguments);
	va_end(arguments);
	worker_stop(worker_self(), EXIT_NO_SESSION, "%s@%u: %s", record->modules[0].name,
		    record->modules[0].version, cause);
}

/* No address and no register is told, since either would help an attacker. */
static void on_fault(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	struct thread *thread = thread_self();

	(void)info;
	(void)context;
	if (thread->worker.reaching)
		__builtin_longjmp(thread->worker.recovery, 1);
	if (thread->worker.in_hook)
		hook_on_fault(signal);
	/* A bus error is what a line gives after the client has shortened the file. */
	if (signal == SIGBUS)
		thread->worker.end.channel = NULL;
	isolated_die("the handle has died of signal %d%s%s", signal, thread->call ? " in " : "",
		     serve_function_name(thread));
}

static void on_syscall(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	(void)signal;
	signals_pass_syscall(info, context);
}

static void on_interrupt(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	(void)signal;
	(void)info;
	if (worker_self()->in_hook)
		hook_on_interrupt(context->registers.r[REG_RIP]);
}

static void install_traps(void)
{
	signals_install(on_fault, on_syscall, on_interrupt);
}

/* Returns the result in the old handle, and 1 in the new one, which has taken the two files. */
static long fork_handle(struct packet_files *files)
{
	int child;

	if (files->count != 2 || SYS(ftruncate, files->file[0], SESSION_MEMORY_SIZE) < 0)
		return -EINVAL;
	child = library->fork();
	if (child)
		return child < 0 ? -EAGAIN : 0;
	SYS(close, session.memory);
	SYS(close, session.control);
	session.memory = files->file[0];
	session.control = files->file[1];
	files->count = 0;
	serve_after_fork();
	uplink_after_fork();
	return 1;
}

static bool serve_order(void)
{
	struct smod_order order = {0};
	struct packet_files files;
	int64_t result = -EINVAL;

	if (packet_receive(session.control, &order, sizeof(order), &files) <= 0)
		return false;
	if (files.sender)
		uplink_set_client(files.sender);
	if (order.kind == ORDER_ATTACH)
		result = serve_start(order.flags);
	if (order.kind == ORDER_FORK)
		result = fork_handle(&files);
	packet_close_files(&files);
	if (order.kind != ORDER_GREET && result <= 0)
		SYS(write, session.control, &result, sizeof(result));
	return true;
}

static noreturn void on_started(const struct isolated_library *started)
{
	library = started;
	loader_finish();
	setup_serve(serve_order);
}

noreturn void handle_main(void)
{
	const struct isolated_image *image;
	int image_file;

	setup_session(install_traps, &image_file);
	SYS(close, session.fill);
	image = (const struct isolated_image *)module_first()->image;
	plan = (const struct plan *)((const uint8_t *)image + image->plan.offset);
	if (!threads_adopt_first() || !serve_open())
		bare_exit(HANDLE_CANNOT_START);
	if (image->header.magic != IMAGE_ISOLATED_MAGIC || plan->magic != PLAN_MAGIC)
		isolated_die("its image is from a newer release; upgrade SecModule");
	loader_start(image, image_file, on_started);
}
