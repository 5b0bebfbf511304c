/* A library small enough to import thousands of times, with code, data and a constant. */
#include "tally.h"

#ifndef STEP
#define STEP 1
#endif

static int total;

int tally_add(int amount)
{
	total += amount * STEP;
	return total;
}

void tally_reset(void)
{
	total = 0;
}

const char *tally_name(void)
{
	return "tally";
}
