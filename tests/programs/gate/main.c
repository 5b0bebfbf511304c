/* usage: PROGRAM SCENARIO */
#include "scenario.h"

int main(int argc, char **argv)
{
	setvbuf(stdout, NULL, _IOLBF, 0);
	for (const struct scenario *each = scenarios; argc > 1 && each->name; each++) {
		if (strcmp(each->name, argv[1]) != 0)
			continue;
		each->run();
		printf("%s: done\n", each->name);
		return 0;
	}
	fprintf(stderr, "no such scenario\n");
	return 2;
}
