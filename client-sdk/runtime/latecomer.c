#include "client-sdk/runtime/latecomer.h"

#include <asm/prctl.h>
#include <dirent.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <sys/stat.h>

/* The C library keeps this one for itself, so no thread blocks it for long. */
#define SUMMONS 33
#define ANSWER_SECONDS 10

static struct thread *offered;
static uint32_t arrived, released;

static void wait_for_release(void *unused)
{
	(void)unused;
	__atomic_store_n(&arrived, 1, __ATOMIC_RELEASE);
	SYS(futex, &arrived, FUTEX_WAKE_PRIVATE, 1);
	while (!__atomic_load_n(&released, __ATOMIC_ACQUIRE))
		SYS(futex, &released, FUTEX_WAIT_PRIVATE, 0);
}

static void on_summons(int signal, siginfo_t *info, struct gate_ucontext *context)
{
	struct thread *thread = offered;

	(void)signal;
	(void)info;
	thread->signals.stack = context->stack.ss_size ? context->stack : (stack_t){0};
	context->stack = thread_signal_stack(thread);
	SYS(arch_prctl, ARCH_GET_FS, &thread->thread_pointer);
	thread_begin(thread);
	gate_run_aside(wait_for_release, NULL);
}

/* The thread may end instead. */
static void summon(struct process *process, long id)
{
	const struct timespec pause = {.tv_nsec = 10000000};
	uint64_t end = bare_milliseconds() + ANSWER_SECONDS * 1000UL;
	long self = SYS(getpid);

	offered = thread_take();
	if (!offered)
		link_stop(EXIT_NO_SESSION, "cannot allocate memory; raise the limit on it");
	offered->process = process;
	offered->summoned = (int)id;
	arrived = 0;
	for (int signal = SUMMONS; !__atomic_load_n(&arrived, __ATOMIC_ACQUIRE); signal = 0) {
		if (SYS(tgkill, self, id, signal) < 0) {
			thread_return(offered);
			return;
		}
		if (bare_milliseconds() > end)
			link_stop(
				EXIT_NO_SESSION,
				"thread %ld takes no signal, so a module can't be loaded now; load it "
				"before that thread starts",
				id);
		SYS(futex, &arrived, FUTEX_WAIT_PRIVATE, 0, &pause);
	}
}

static bool summon_listed(struct process *process, int folder)
{
	uint64_t entries[256] = {0};
	bool found = false;
	long size;

	SYS(lseek, folder, 0, SEEK_SET);
	while ((size = SYS(getdents64, folder, entries, sizeof(entries))) > 0) {
		for (long at = 0; at < size;) {
			const struct dirent64 *entry = (const void *)((const char *)entries + at);
			long id = 0;

			for (const char *digit = entry->d_name; *digit >= '0'; digit++)
				id = id * 10 + (*digit - '0');
			if (id && id != SYS(gettid) && !thread_was_summoned((int)id)) {
				summon(process, id);
				found = true;
			}
			at += entry->d_reclen;
		}
	}
	return found;
}

void latecomer_hold_threads(struct process *process)
{
	const struct gate_sigaction ours = {(uint64_t)on_summons,
					    SA_SIGINFO | SA_RESTART | GATE_SA_RESTORER,
					    (uint64_t)gate_restorer, ~0UL};
	struct gate_sigaction theirs = {0};
	struct stat status = {0};
	long folder;

	/* Its links are its threads, and the usual two. */
	if (SYS(stat, "/proc/self/task", &status) < 0 || status.st_nlink == 3)
		return;
	folder = SYS(open, "/proc/self/task", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (folder < 0)
		link_stop(EXIT_NO_SESSION, "cannot list the threads (errno %ld)", -folder);
	SYS(rt_sigaction, SUMMONS, &ours, &theirs, sizeof(ours.mask));
	/* One that was still running may have started another. */
	while (summon_listed(process, (int)folder))
		;
	SYS(rt_sigaction, SUMMONS, &theirs, 0, sizeof(ours.mask));
	SYS(close, folder);
}

void latecomer_release_threads(void)
{
	__atomic_store_n(&released, 1, __ATOMIC_RELEASE);
	if (offered)
		SYS(futex, &released, FUTEX_WAKE_PRIVATE, INT32_MAX);
}

void latecomer_adopt_handlers(void)
{
	for (long signal = 1; signal <= SIGNAL_COUNT; signal++) {
		struct gate_sigaction action = {0};

		SYS(rt_sigaction, signal, 0, &action, sizeof(action.mask));
		if (action.handler > (uint64_t)SIG_IGN)
			signals_action(
				(const long[]){signal, (long)&action, 0, sizeof(action.mask)});
	}
}
