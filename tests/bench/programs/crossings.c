/* usage: crossings WAY [THREADS]. Prints nanoseconds; large-fork milliseconds, and wait nothing. */
#include <pthread.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "idle.h"
#include "timing.h"

#define THREADS_MAX 256

static long thread_count = 1;

static void call(long count)
{
	while (count--)
		idle_call();
}

static void nothing(void)
{
}

static void callback(long count)
{
	idle_call_back(nothing, count);
}

static void fork_and_wait(long count)
{
	while (count--) {
		pid_t child = fork();
		int status;

		if (!child)
			exit(0);
		MUST(waitpid(child, &status, 0) == child && !status);
	}
}

static void large_fork(void)
{
	const size_t size = 256 << 20;
	char *volatile heap = malloc(size);
	double began;

	MUST(heap);
	for (size_t at = 0; at < size; at += 4096)
		heap[at] = 1;
	began = now_ns();
	fork_and_wait(1);
	printf("%.1f\n", (now_ns() - began) / 1e6);
	free(heap);
}

static void *call_in_thread(void *count)
{
	call((long)count);
	return NULL;
}

static void threads(long count)
{
	pthread_t all[THREADS_MAX];
	long made = 0;

	for (; made < thread_count; made++)
		MUST(!pthread_create(&all[made], NULL, call_in_thread,
				     (void *)((count + made) / thread_count)));
	while (made--)
		MUST(!pthread_join(all[made], NULL));
}

static void create_and_join(long count)
{
	while (count--)
		threads(1);
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(long count);
	} ways[] = {
		{"call", call},		 {"callback", callback},
		{"fork", fork_and_wait}, {"thread", create_and_join},
		{"threads", threads},
	};

	MUST(argc > 1);
	if (argc > 2)
		thread_count = number(argv[2]);
	MUST(thread_count > 0 && thread_count <= THREADS_MAX);
	idle_call();
	if (!strcmp(argv[1], "large-fork"))
		large_fork();
	if (!strcmp(argv[1], "wait"))
		return puts("waiting") < 0 || fflush(stdout) || getchar() != EOF;
	for (size_t i = 0; i < sizeof(ways) / sizeof(ways[0]); i++)
		if (!strcmp(argv[1], ways[i].name))
			print_cost(ways[i].run);
	return 0;
}
