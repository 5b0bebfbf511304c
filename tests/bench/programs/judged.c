/*
 * With LIBRARY, empty functions that differ only in their rules. Otherwise prints what the one
 * named by its argument costs beyond the one that is always permitted, in getpid system calls.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

typedef long function(int number, const char *text);

function judged_always, judged_integer, judged_hook, judged_string;

#ifdef LIBRARY

#define EMPTY(name)                             \
	long name(int number, const char *text) \
	{                                       \
		(void)text;                     \
		return number;                  \
	}

EMPTY(judged_always)
EMPTY(judged_integer)
EMPTY(judged_hook)
EMPTY(judged_string)

#else

/* Short batches in turns, and medians, since the difference is far below the noise of a run. */
#define BATCHES 501
#define CALLS 200

static long system_call(int number, const char *text)
{
	(void)number;
	(void)text;
	return syscall(SYS_getpid);
}

static double time_batch(function *called)
{
	struct timespec start, end;

	clock_gettime(CLOCK_MONOTONIC, &start);
	for (int i = 0; i < CALLS; i++)
		called(7, "/tmp/reports/2030/january.txt.gz");
	clock_gettime(CLOCK_MONOTONIC, &end);
	return (double)((end.tv_sec - start.tv_sec) * 1000000000 + end.tv_nsec - start.tv_nsec);
}

static int compare(const void *one, const void *other)
{
	double a = *(const double *)one, b = *(const double *)other;

	return (a > b) - (a < b);
}

static double median(double *samples)
{
	qsort(samples, BATCHES, sizeof(*samples), compare);
	return samples[BATCHES / 2];
}

int main(int argc, char **argv)
{
	static double extra[BATCHES], unit[BATCHES];
	const char *kind = argc > 1 ? argv[1] : "";
	function *judged = strcmp(kind, "integer") == 0 ? judged_integer
			   : strcmp(kind, "hook") == 0	? judged_hook
							: judged_string;

	for (int i = 0; i < BATCHES; i++)
		unit[i] = time_batch(system_call);
	for (int i = 0; i < BATCHES; i++) {
		extra[i] = time_batch(judged);
		extra[i] -= time_batch(judged_always);
	}
	printf("%.3f\n", median(extra) / median(unit));
	return 0;
}

#endif
