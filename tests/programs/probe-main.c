/*
 * Makes the calls that its arguments name, such as int=5 or text=/etc, or with none those on the
 * lines of its input. Prints a line for each: the result, and the name of any errno.
 */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "probe.h"

#define THREADS 4

static long calls_each, permitted;

/* Calls probe_int with all 64 bits of the register set. */
static long call_wide(long bits)
{
	int (*volatile wide)(long) = (int (*)(long))(void (*)(void))probe_int;

	return wide(bits);
}

/* A string that runs into a page that is not there. */
static const char *endless(void)
{
	char *pages = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	munmap(pages + 4096, 4096);
	return memset(pages, 'x', 4096);
}

static void *call_often(void *unused)
{
	for (long i = 0; i < calls_each; i++)
		if (probe_int(1) == 1)
			__atomic_add_fetch(&permitted, 1, __ATOMIC_RELAXED);
	return unused;
}

/* The number of calls that were permitted. Meanwhile, forks children that each make one call. */
static long call_in_threads(long each, int forks)
{
	pthread_t threads[THREADS];
	int status = 0;

	calls_each = each;
	for (int i = 0; i < THREADS; i++)
		pthread_create(&threads[i], NULL, call_often, NULL);
	for (int i = 0; i < forks && !status; i++) {
		if (!fork())
			_exit(probe_int(1) != 1);
		wait(&status);
	}
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
	return status ? -1 : permitted;
}

static int is(const char *call, const char *name)
{
	return strcspn(call, "=") == strlen(name) && strncmp(call, name, strlen(name)) == 0;
}

static long make(const char *call)
{
	const char *text = strchr(call, '=') ? strchr(call, '=') + 1 : "";
	long number = (long)strtoul(text, NULL, 0);

	errno = 0;
	if (is(call, "int"))
		return call_wide(number);
	if (is(call, "unsigned"))
		return probe_unsigned((unsigned)number);
	if (is(call, "long"))
		return probe_long(number);
	if (is(call, "many"))
		return probe_many(0, 0, 0, 0, 0, 0, 0, number);
	if (is(call, "real"))
		return (long)probe_real(2.5, (int)number);
	if (is(call, "text"))
		return probe_text(text);
	if (is(call, "pointer"))
		return probe_text((const char *)number);
	if (is(call, "endless"))
		return probe_text(endless());
	if (is(call, "name"))
		return probe_name() != NULL;
	if (is(call, "open"))
		return probe_open(text);
	if (is(call, "own-open"))
		return access(text, R_OK) < 0 || fclose(fopen(text, "r")) ? -1 : 0;
	if (is(call, "socket"))
		return probe_socket();
	if (is(call, "keep"))
		return (long)probe_keep(42.0, number ? (const char *)number : "/");
	if (is(call, "threads") || is(call, "forks"))
		return call_in_threads(number, is(call, "forks") ? 20 : 0);
	abort();
}

static void show(const char *call)
{
	long result = make(call);
	const char *error = errno ? strerrorname_np(errno) : NULL;

	printf("%ld%s%s\n", result, error ? " " : "", error ? error : "");
	fflush(stdout);
}

int main(int argc, char **argv)
{
	char call[256];

	for (int i = 1; i < argc; i++)
		show(argv[i]);
	while (argc == 1 && scanf("%255s", call) == 1)
		show(call);
	return 0;
}
