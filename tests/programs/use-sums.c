/*
 * Calls the function of libsums that each argument names, and prints the result. Without
 * arguments it takes the names from standard input, so that a test can keep it running.
 */
#include <stdio.h>
#include <string.h>

#include "sums.h"

static void call(const char *name)
{
	if (strcmp(name, "add") == 0)
		printf("%d\n", add(3, 4));
	else if (strcmp(name, "multiply") == 0)
		printf("%d\n", multiply(3, 4));
	else
		printf("edition %d\n", edition());
	fflush(stdout);
}

int main(int argc, char **argv)
{
	char name[32];

	for (int i = 1; i < argc; i++)
		call(argv[i]);
	while (argc == 1 && scanf("%31s", name) == 1)
		call(name);
	return 0;
}
