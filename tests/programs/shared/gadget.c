/* A shared library with one of each thing that the dynamic linker deals with. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "gadget.h"

int gadget_total = 10;
__thread int gadget_own = 5;

static int by_three(int value)
{
	return 3 * value;
}

static gadget_step *choose(void)
{
	return by_three;
}

int gadget_triple(int value) __attribute__((ifunc("choose")));
static int inner_triple(int value) __attribute__((ifunc("choose")));

static void at_exit(void)
{
	puts("registered");
}

static __attribute__((constructor)) void begin(void)
{
	gadget_total += atexit(at_exit) + 1;
}

static __attribute__((destructor)) void end(void)
{
	printf("ended with %d\n", gadget_total);
}

__attribute__((symver("gadget_edition@GADGET_1"))) int gadget_first_edition(void)
{
	return 1;
}

__attribute__((symver("gadget_edition@@GADGET_2"))) int gadget_second_edition(void)
{
	return 2;
}

int gadget_secret(int value)
{
	return value + gadget_own++;
}

int gadget_replaceable(void)
{
	return 100;
}

int gadget_work(int value)
{
	errno = 0;
	return gadget_total += gadget_secret(value) + gadget_triple(value) + inner_triple(value) +
			       gadget_replaceable();
}

int gadget_apply(gadget_step *step, int value)
{
	return step(value) + 1;
}

gadget_step *gadget_lend(void)
{
	return by_three;
}
