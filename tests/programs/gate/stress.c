/* Calls, callbacks, signals, threads and fork all at once, in an order that $SEED decides. */
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>

#include "scenario.h"

#define THREADS 4
#define STEPS 400

static __thread unsigned long state;
static __thread sig_atomic_t raised;

static unsigned long next(unsigned long limit)
{
	state = state * 6364136223846793005UL + 1442695040888963407UL;
	return (state >> 33) % limit;
}

static void on_signal(int signal)
{
	int saved = errno;

	CHECK(probe_nine(1, 1, 1, 1, 1, 1, 1, 1, signal) == 36 + 9 * signal);
	CHECK(probe_ten(1, 1, 1, 1, 1, 1, 1, 1, 1, 1) == 55);
	raised += signal == SIGUSR1;
	errno = saved;
}

static long use_memory(size_t size)
{
	char *memory = next(2) ? malloc(size) : probe_allocate(size);
	long sum;

	probe_fill(memory, size, 3);
	memory[size / 2] = 1;
	sum = probe_sum(memory, size);
	(next(2) ? free : probe_free)(memory);
	return sum;
}

static long use_child(void)
{
	size_t size = 1 + next(300000);
	pid_t child = fork();
	int status;

	if (!child)
		_exit((int)(use_memory(size) % 251));
	CHECK(child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status));
	return WEXITSTATUS(status);
}

static long use_thread(void)
{
	pthread_t thread;
	void *result;

	CHECK(!probe_thread(&thread, probe_twice) && !pthread_join(thread, &result));
	return (long)result;
}

static long step(long depth) /* NOLINT(misc-no-recursion) */
{
	unsigned long choice = next(100);

	if (choice < 35 && depth < 8)
		return probe_call(step, depth + 1) + step(depth + 1);
	if (choice < 55)
		return (long)probe_long_product(next(1000), probe_divide((double)next(1000), 8));
	if (choice < 75)
		return use_memory(1 + next(choice < 70 ? 2000 : 300000));
	if (choice < 85) {
		probe_syscall(SYS_tgkill, getpid(), gettid(), SIGUSR1, 0, 0);
		return raised;
	}
	if (choice < 96)
		return probe_bump_local();
	return choice < 99 ? use_thread() : use_child();
}

static void *run(void *seed)
{
	unsigned long digest = 0;

	state = (unsigned long)seed;
	for (int i = 0; i < STEPS; i++)
		digest = digest * 31 + (unsigned long)step(0);
	return (void *)digest;
}

static void everything(void)
{
	struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
	struct timeval interval = {0, 3000};
	const char *seed = getenv("SEED");
	pthread_t threads[THREADS];

	CHECK(seed && !sigaction(SIGUSR1, &action, NULL) && !sigaction(SIGALRM, &action, NULL));
	setitimer(ITIMER_REAL, &(struct itimerval){interval, interval}, NULL);
	for (long i = 0; i < THREADS; i++)
		CHECK(!pthread_create(&threads[i], NULL, run,
				      (void *)(strtol(seed, NULL, 10) * THREADS + i)));
	/* The timer's signal would otherwise always come to this idle thread. */
	sigaddset(&action.sa_mask, SIGALRM);
	pthread_sigmask(SIG_BLOCK, &action.sa_mask, NULL);
	for (long i = 0; i < THREADS; i++) {
		void *digest;

		CHECK(!pthread_join(threads[i], &digest));
		printf("%p\n", digest);
	}
}

const struct scenario scenarios[] = {SCENARIO(everything), {0}};
