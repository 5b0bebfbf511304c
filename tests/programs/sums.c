/* A small library. Building it with another EDITION gives other code under the same names. */
#include "sums.h"

#ifndef EDITION
#define EDITION 1
#endif

int edition(void)
{
	return EDITION;
}

int add(int a, int b)
{
	return a + b;
}

int multiply(int a, int b)
{
	return a * b;
}
