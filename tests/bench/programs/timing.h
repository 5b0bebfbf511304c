/* What the benchmark's programs share. */
#ifndef BENCH_TIMING_H
#define BENCH_TIMING_H

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define MUST(condition)                                                                         \
	do {                                                                                    \
		if (!(condition)) {                                                             \
			fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
			exit(1);                                                                \
		}                                                                               \
	} while (0)

static inline double now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static inline long number(const char *text)
{
	return strtol(text, NULL, 10);
}

/* Has run(count) do ever more until that takes 60 ms, and prints the nanoseconds for one. */
static inline void print_cost(void (*run)(long count))
{
	double spent = 0;
	long count = 5;

	while (spent < 60e6) {
		double began = now_ns();

		run(count *= 2);
		spent = now_ns() - began;
	}
	printf("%.1f\n", spent / (double)count);
	fflush(stdout);
}

#endif
