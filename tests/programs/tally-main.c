/* Prints "tally 42" if the library's STEP is 1. With an argument, it also calls tally_reset(). */
#include <stdio.h>

#include "tally.h"

int main(int argc, char **argv __attribute__((unused)))
{
	tally_add(40);
	printf("%s %d\n", tally_name(), tally_add(2));
	if (argc > 1)
		tally_reset();
	return 0;
}
