/*
 * Loads libraries only once it has threads and a signal handler: the first from another thread, and
 * the second in a child, and then itself.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define WORKERS 3

static int (*volatile add)(int, int);
static volatile sig_atomic_t handled;

static void *find(const char *library, const char *name)
{
	void *found = dlsym(dlopen(library, RTLD_LAZY), name);

	if (!found)
		abort();
	return found;
}

static void on_signal(int number)
{
	handled = add(number, 100);
}

static void *work(void *sum)
{
	sigset_t all;

	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, NULL);
	while (!add)
		free(realloc(NULL, 1 << 20));
	*(int *)sum = add(20, 22);
	return NULL;
}

static void *load(void *unused)
{
	add = (int (*)(int, int))find("libsums.so", "add");
	return unused;
}

static void print_checksum(void)
{
	unsigned long (*crc32)(unsigned long, const char *, unsigned) = find("libz.so.1", "crc32");

	printf("%lx\n", crc32(0, "late", 4));
}

int main(void)
{
	pthread_t threads[WORKERS + 1];
	int sums[WORKERS + 1], status;

	setvbuf(stdout, NULL, _IOLBF, 0);
	signal(SIGUSR1, on_signal);
	for (int i = 0; i <= WORKERS; i++)
		pthread_create(&threads[i], NULL, i < WORKERS ? work : load, &sums[i]);
	for (int i = 0; i <= WORKERS; i++)
		pthread_join(threads[i], NULL);
	raise(SIGUSR1);
	printf("%d %d %d %d\n", sums[0], sums[1], sums[2], handled);
	if (!fork()) {
		print_checksum();
		return 0;
	}
	wait(&status);
	print_checksum();
	return status != 0;
}
