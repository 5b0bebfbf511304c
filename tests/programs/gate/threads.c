/* Threads of the program's and of the library's. */
#include <dirent.h>

#include "scenario.h"

#define THREADS 8

static volatile sig_atomic_t flags[THREADS];
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int ends[2], cleaned;

static pthread_t start(void *(*function)(void *), long argument)
{
	pthread_t thread;

	CHECK(!pthread_create(&thread, NULL, function, (void *)argument));
	return thread;
}

static long result_of(pthread_t thread)
{
	void *result;

	CHECK(!pthread_join(thread, &result));
	return (long)result;
}

static void *use_own_data(void *argument)
{
	int number = (int)(long)argument;

	errno = 0;
	for (int i = 0; i < 300; i++)
		CHECK(probe_swap_errno(number) == (i ? number : 0) && probe_bump_local() == 6 + i);
	return (void *)probe_local;
}

static void own_data(void)
{
	pthread_t threads[THREADS];

	for (long i = 0; i < THREADS; i++)
		threads[i] = start(use_own_data, i + 1);
	for (long i = 0; i < THREADS; i++)
		CHECK(result_of(threads[i]) == 305);
	CHECK(probe_local == 5);
}

static void *spin(void *index)
{
	return (void *)(long)probe_spin(&flags[(long)index]);
}

/* None can return until all are inside the library at once. */
static void really_parallel(void)
{
	pthread_t threads[4];

	for (long i = 0; i < 4; i++)
		threads[i] = start(spin, i);
	for (long i = 0; i < 4; i++)
		while (flags[i] != 1)
			usleep(1000);
	for (long i = 0; i < 4; i++) {
		flags[i] = 2;
		CHECK(result_of(threads[i]));
	}
}

static long from_library_thread(long local)
{
	return probe_twice(local) + probe_local;
}

static void made_by_the_library(void)
{
	pthread_t threads[THREADS];

	for (long i = 0; i < THREADS; i++)
		CHECK(!probe_thread(&threads[i], from_library_thread));
	for (long i = 0; i < THREADS; i++)
		CHECK(result_of(threads[i]) == 18);
}

static void *count_odd(void *counter)
{
	probe_count(&mutex, &changed, counter, 1, 300);
	return NULL;
}

static void locks_between_sides(void)
{
	long counter = 0;
	pthread_t thread = start(count_odd, (long)&counter);

	pthread_mutex_lock(&mutex);
	while (counter < 600) {
		if (counter % 2 == 0)
			counter++;
		pthread_cond_signal(&changed);
		pthread_cond_wait(&changed, &mutex);
	}
	pthread_mutex_unlock(&mutex);
	CHECK(!result_of(thread) && counter == 600);
}

static void add_ten(void *counter)
{
	*(int *)counter += 10;
}

static void *be_cancelled(void *computing)
{
	pthread_cleanup_push(add_ten, &cleaned);
	if (computing) {
		/* NOLINTNEXTLINE(cert-pos47-c): that is what is tested */
		pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
		probe_spin(&flags[0]);
	}
	probe_blocked_with_cleanup(ends[0], &cleaned);
	pthread_cleanup_pop(0);
	return NULL;
}

static void cancellation(void)
{
	CHECK(!pipe(ends));
	for (long computing = 0; computing < 2; computing++) {
		pthread_t thread;

		cleaned = 0;
		thread = start(be_cancelled, computing);
		while (!__atomic_load_n(&cleaned, __ATOMIC_RELAXED) && !flags[0])
			usleep(1000);
		usleep(20000);
		CHECK(!pthread_cancel(thread) && result_of(thread) == (long)PTHREAD_CANCELED);
		CHECK(cleaned == (computing ? 10 : 12));
	}
}

static long leave(long value)
{
	pthread_exit((void *)value);
}

static void *keep_and_leave(void *destroyed)
{
	probe_keep_for_thread(destroyed);
	return (void *)probe_call(leave, 7);
}

static void key_destructors(void)
{
	int destroyed = 0;

	for (int i = 0; i < 3; i++)
		CHECK(result_of(start(keep_and_leave, (long)&destroyed)) == 7);
	CHECK(destroyed == 3);
}

static void *call_once_only(void *value)
{
	return (void *)probe_twice((long)value);
}

static long lines_of(const char *path)
{
	FILE *file = fopen(path, "r");
	long lines = 0;

	for (int c; (c = getc(file)) != EOF;)
		lines += c == '\n';
	fclose(file);
	return lines;
}

/*
 * With SCENARIO_PAUSE set it then waits for its input to end, so that the handle can be examined.
 */
static void thousands(void)
{
	long mappings = 0;

	for (int round = 0; round < 250; round++) {
		pthread_t threads[THREADS];

		for (long i = 0; i < THREADS; i++)
			threads[i] = start(call_once_only, i);
		for (long i = 0; i < THREADS; i++)
			CHECK(result_of(threads[i]) == 2 * i);
		if (round == 20)
			mappings = lines_of("/proc/self/maps");
	}
	CHECK(lines_of("/proc/self/maps") <= mappings + 4L * THREADS);
	if (getenv("SCENARIO_PAUSE"))
		CHECK(puts("paused") >= 0 && getchar() == EOF);
}

static void *outlive(void *first)
{
	CHECK(!pthread_join((pthread_t)first, NULL));
	printf("%ld\noutlived_main: done\n", probe_sum(probe_text, 3));
	return NULL;
}

static void outlived_main(void)
{
	start(outlive, (long)pthread_self());
	pthread_exit(NULL);
}

const struct scenario scenarios[] = {
	SCENARIO(own_data),
	SCENARIO(really_parallel),
	SCENARIO(made_by_the_library),
	SCENARIO(locks_between_sides),
	SCENARIO(cancellation),
	SCENARIO(key_destructors),
	SCENARIO(thousands),
	SCENARIO(outlived_main),
	{0},
};
