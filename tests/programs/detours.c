/* Tries to reach libsums' multiply in the way that the first argument names. */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sums.h"

#define THREADS 8

typedef int operation(int, int);

int times(int a, int b);
int apply(operation *function, int a, int b);
operation *hidden_multiply(void);

static void *call(void *unused)
{
	printf("%d\n", multiply(3, 4));
	return unused;
}

static void call_from_threads(void)
{
	pthread_t threads[THREADS];

	for (int i = 0; i < THREADS; i++)
		pthread_create(&threads[i], NULL, call, NULL);
	for (int i = 0; i < THREADS; i++)
		pthread_join(threads[i], NULL);
}

int main(int argc, char **argv)
{
	const char *way = argv[argc - 1];

	if (strcmp(way, "alias") == 0)
		printf("%d\n", times(3, 4));
	else if (strcmp(way, "callback") == 0)
		printf("%d\n", apply(multiply, 3, 4));
	else if (strcmp(way, "pointer") == 0)
		printf("%d\n", hidden_multiply()(3, 4));
	else if (strcmp(way, "threads") == 0)
		call_from_threads();
	else
		printf("%d\n", ((operation *)((char *)multiply + strtol(way, NULL, 10)))(3, 4));
	return 0;
}
