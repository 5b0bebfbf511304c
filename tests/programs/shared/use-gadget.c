/* Uses all of libgadget. With an argument it only hands the library a function of its own. */
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>

#include "gadget.h"

int first_edition(void);
__asm__(".symver first_edition, gadget_edition@GADGET_1");

#ifndef REPLACE_NOTHING
int gadget_replaceable(void)
{
	return 7;
}
#endif

static int negate(int value)
{
	return -value;
}

int main(int argc, char **argv)
{
	void *library = dlopen("libgadget.so.1", RTLD_NOW);
	gadget_step *found = (gadget_step *)dlsym(library, "gadget_triple");
	int result;

	(void)argv;
	if (argc > 1) {
		result = gadget_apply(gadget_secret, 1);
		printf("%d %d\n", result, errno);
		return 0;
	}
	gadget_own = 50;
	result = gadget_work(2);
	printf("work %d %d %d\n", result, gadget_total, gadget_own);
	printf("editions %d %d\n", first_edition(), gadget_edition());
	printf("pointers %d %d %d\n", found(4), gadget_lend()(5), gadget_apply(negate, 6));
	return dlclose(library);
}
