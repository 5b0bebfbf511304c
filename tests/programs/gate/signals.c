/* Signals reach a thread wherever it is, as they would without the gate. */
#include <poll.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>

#include "scenario.h"

static volatile sig_atomic_t flag, handled;
static sigjmp_buf recovery;
static int ends[2];
static char alternate[1 << 16];

static void on(int signal, void (*handler)(int, siginfo_t *, void *), int flags)
{
	CHECK(!sigaction(
		signal,
		&(struct sigaction){.sa_sigaction = handler, .sa_flags = flags | SA_SIGINFO},
		NULL));
}

#define HANDLER(name)                                             \
	static void name(int signal __attribute__((unused)),      \
			 siginfo_t *info __attribute__((unused)), \
			 void *context __attribute__((unused)))

static void tick_every(long microseconds)
{
	struct timeval interval = {0, microseconds};

	setitimer(ITIMER_REAL, &(struct itimerval){interval, interval}, NULL);
}

static int is_blocked(int signal)
{
	sigset_t mask;

	pthread_sigmask(SIG_BLOCK, NULL, &mask);
	return sigismember(&mask, signal);
}

static void set_blocked(int signal, int how)
{
	sigset_t mask;

	sigemptyset(&mask);
	sigaddset(&mask, signal);
	pthread_sigmask(how, &mask, NULL);
}

static int is_on_alternate(void)
{
	char *here = __builtin_frame_address(0);

	return here > alternate && here < alternate + sizeof(alternate);
}

static void use_alternate(void)
{
	CHECK(!sigaltstack(&(stack_t){.ss_sp = alternate, .ss_size = sizeof(alternate)}, NULL));
}

HANDLER(count)
{
	handled++;
}

HANDLER(jump_out)
{
	siglongjmp(recovery, signal);
}

HANDLER(call_and_release)
{
	CHECK(probe_ten(1, 1, 1, 1, 1, 1, 1, 1, 1, 1) == 55 && probe_long_product(2, 3) == 6);
	if (flag == 1 && ++handled == 5)
		flag = 2;
}

static void while_computing(void)
{
	on(SIGALRM, call_and_release, 0);
	tick_every(5000);
	CHECK(probe_spin(&flag) && handled == 5);
	tick_every(0);
}

static void interrupted_read(void)
{
	char byte;

	CHECK(!pipe(ends));
	on(SIGALRM, count, 0);
	tick_every(20000);
	CHECK(probe_read(ends[0], &byte, 1) == -EINTR && handled);
	tick_every(0);
}

HANDLER(write_at_last)
{
	if (++handled == 4)
		probe_syscall(SYS_write, ends[1], (long)"x", 1, 0, 0);
}

static void restarted_read(void)
{
	char byte = 0;

	CHECK(!pipe(ends));
	on(SIGALRM, write_at_last, SA_RESTART);
	tick_every(10000);
	CHECK(probe_read(ends[0], &byte, 1) == 1 && byte == 'x');
	tick_every(0);
}

HANDLER(jump_out_of_spin)
{
	if (flag == 1)
		siglongjmp(recovery, signal);
}

static void jump_out_of_a_call(void)
{
	char byte;

	CHECK(!pipe(ends));
	on(SIGALRM, jump_out_of_spin, SA_RESTART);
	tick_every(5000);
	for (volatile int round = 0; round < 6; round++) {
		if (!sigsetjmp(recovery, 1)) {
			flag = round % 2;
			CHECK(!(flag ? probe_read(ends[0], &byte, 1) : probe_spin(&flag)) && 0);
		}
		flag = 0;
		CHECK(!is_blocked(SIGALRM) && probe_twice(round) == 2L * round);
	}
	tick_every(0);
}

HANDLER(report_masks)
{
	printf("%d: %d %d %d\n", signal, is_blocked(SIGUSR1), is_blocked(SIGUSR2),
	       is_blocked(SIGHUP));
}

static void masks(void)
{
	struct sigaction action = {.sa_sigaction = report_masks, .sa_flags = SA_SIGINFO}, old;
	sigset_t waiting;

	sigaddset(&action.sa_mask, SIGHUP);
	sigaction(SIGUSR1, &action, NULL);
	on(SIGUSR2, report_masks, SA_NODEFER | SA_RESETHAND);
	probe_syscall(SYS_kill, getpid(), SIGUSR1, 0, 0, 0);
	probe_syscall(SYS_kill, getpid(), SIGUSR2, 0, 0, 0);
	CHECK(!sigaction(SIGUSR2, NULL, &old) && old.sa_handler == SIG_DFL);
	CHECK(!sigaction(SIGUSR1, NULL, &old) && old.sa_sigaction == report_masks);
	CHECK(sigismember(&old.sa_mask, SIGHUP) && !sigismember(&old.sa_mask, SIGINT));
	CHECK(!(old.sa_flags & SA_ONSTACK));

	/* A wait's own mask holds in the handler, and the old one after it. */
	set_blocked(SIGUSR1, SIG_BLOCK);
	sigemptyset(&waiting);
	sigaddset(&waiting, SIGUSR2);
	raise(SIGUSR1);
	CHECK(probe_syscall(SYS_rt_sigsuspend, (long)&waiting, 8, 0, 0, 0) == -EINTR);
	raise(SIGUSR1);
	CHECK(sigsuspend(&waiting) < 0);
	raise(SIGUSR1);
	CHECK(ppoll(NULL, 0, NULL, &waiting) < 0);
	CHECK(is_blocked(SIGUSR1) && !is_blocked(SIGUSR2));
}

HANDLER(report_value)
{
	printf("%d: %ld\n", signal - SIGRTMIN, probe_twice(info->si_value.sival_int));
}

static void queued_in_order(void)
{
	sigset_t none = {0}, all;

	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	for (int i = 0; i < 12; i++) {
		on(SIGRTMIN + i % 3, report_value, 0);
		pthread_sigqueue(pthread_self(), SIGRTMIN + i % 3, (union sigval){i});
	}
	CHECK(probe_call(labs, -2) == 3);
	probe_syscall(SYS_rt_sigprocmask, SIG_SETMASK, (long)&none, 0, 8, 0);
}

HANDLER(nested_on_alternate)
{
	char canary[64];
	stack_t stack;

	probe_fill(canary, sizeof(canary), signal);
	CHECK(is_on_alternate() && !sigaltstack(NULL, &stack) && stack.ss_flags == SS_ONSTACK);
	if (signal == SIGUSR1)
		probe_syscall(SYS_kill, getpid(), SIGUSR2, 0, 0, 0);
	CHECK(probe_sum(canary, sizeof(canary)) == 64L * signal);
	handled++;
}

HANDLER(not_on_alternate)
{
	handled += !is_on_alternate();
}

static void alternate_stack(void)
{
	stack_t stack;

	CHECK(!sigaltstack(NULL, &stack) && stack.ss_flags == SS_DISABLE);
	use_alternate();
	on(SIGUSR1, nested_on_alternate, SA_ONSTACK);
	on(SIGUSR2, nested_on_alternate, SA_ONSTACK);
	on(SIGHUP, not_on_alternate, 0);
	probe_syscall(SYS_kill, getpid(), SIGUSR1, 0, 0, 0);
	probe_syscall(SYS_kill, getpid(), SIGHUP, 0, 0, 0);
	CHECK(handled == 3 && !sigaltstack(NULL, &stack) && stack.ss_sp == alternate);
}

HANDLER(report_fault)
{
	printf("signal %d, code %d, address %p\n", signal, info->si_code,
	       signal == SIGSEGV ? info->si_addr : NULL);
	siglongjmp(recovery, signal);
}

static void caught_faults(void)
{
	on(SIGSEGV, report_fault, 0);
	on(SIGFPE, report_fault, 0);
	if (!sigsetjmp(recovery, 1))
		CHECK(probe_sum((void *)24, 1) && 0);
	if (!sigsetjmp(recovery, 1))
		CHECK(probe_quotient(1, 0) && 0);
	if (!sigsetjmp(recovery, 1))
		CHECK(probe_call(NULL, 0) && 0);
	use_alternate();
	on(SIGSEGV, jump_out, SA_ONSTACK);
	if (!sigsetjmp(recovery, 1))
		CHECK(probe_recurse(1L << 40) && 0);
}

static char *guarded;

HANDLER(mend)
{
	handled++;
	probe_syscall(SYS_mprotect, (long)info->si_addr & -4096L, 4096, 3, 0, 0);
}

static void mended_fault(void)
{
	CHECK((guarded = aligned_alloc(4096, 3 * 4096L)));
	on(SIGSEGV, mend, 0);
	probe_syscall(SYS_mprotect, (long)guarded, 3 * 4096L, 0, 0, 0);
	probe_fill(guarded, 3 * 4096L, 1);
	CHECK(handled == 3 && probe_sum(guarded, 3 * 4096L) == 3 * 4096L);
}

static int ending_of(int way)
{
	int status;

	if (!fork()) {
		if (way == 1) {
			on(SIGSEGV, count, 0);
			set_blocked(SIGSEGV, SIG_BLOCK);
		}
		if (way == 2)
			probe_call((probe_callback *)(void *)abort, 0);
		if (way == 3) {
			tick_every(10000);
			probe_spin(&flag);
		}
		_exit((int)probe_sum(NULL, 1));
	}
	CHECK(wait(&status) > 0 && WIFSIGNALED(status));
	return WTERMSIG(status);
}

static void fatal_signals(void)
{
	CHECK(ending_of(0) == SIGSEGV && ending_of(1) == SIGSEGV);
	CHECK(ending_of(2) == SIGABRT && ending_of(3) == SIGALRM);
}

static pthread_t receiver;

HANDLER(note_thread)
{
	receiver = pthread_self();
	flag = 2;
}

static void *spin(void *unused)
{
	(void)unused;
	return (void *)(long)probe_spin(&flag);
}

static void right_thread(void)
{
	on(SIGUSR1, note_thread, 0);
	for (int directed = 0; directed < 2; directed++) {
		pthread_t thread;
		void *intact;

		flag = 0;
		set_blocked(SIGUSR1, SIG_UNBLOCK);
		CHECK(!pthread_create(&thread, NULL, spin, NULL));
		set_blocked(SIGUSR1, SIG_BLOCK);
		while (flag != 1)
			usleep(1000);
		CHECK(!(directed ? pthread_kill(thread, SIGUSR1) : kill(getpid(), SIGUSR1)));
		CHECK(!pthread_join(thread, &intact) && intact && receiver == thread);
	}
}

const struct scenario scenarios[] = {
	SCENARIO(while_computing), SCENARIO(interrupted_read),
	SCENARIO(restarted_read),  SCENARIO(jump_out_of_a_call),
	SCENARIO(masks),	   SCENARIO(queued_in_order),
	SCENARIO(alternate_stack), SCENARIO(caught_faults),
	SCENARIO(mended_fault),	   SCENARIO(fatal_signals),
	SCENARIO(right_thread),	   {0},
};
