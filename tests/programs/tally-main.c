/*
 * Prints "tally 42" if the library's STEP is 1. Then, with the argument "reset", it calls
 * tally_reset(), and with "forever" it goes on calling the library.
 */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tally.h"

int main(int argc, char **argv)
{
	const char *then = argc > 1 ? argv[1] : "";

	tally_add(40);
	printf("%s %d\n", tally_name(), tally_add(2));
	fflush(stdout);
	if (strcmp(then, "reset") == 0)
		tally_reset();
	while (strcmp(then, "forever") == 0 && tally_add(0))
		usleep(10000);
	return 0;
}
