/* Prints what libsecmodule says of libsums, and what becomes of denied calls under a handler. */
#include <errno.h>
#include <secmodule.h>
#include <setjmp.h>
#include <stdio.h>

#include "../sums.h"

static jmp_buf back;

static long stand_in(const char *line)
{
	puts(line);
	return add(40, 2);
}

static long jump_away(const char *line)
{
	(void)line;
	longjmp(back, 1);
}

int main(void)
{
	int unknown = smod_may_call("sums", "divide");

	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("unknown %d %d\n", unknown, errno == ENOENT);
	printf("modules %d %d\n", smod_has_module("sums"), smod_has_module("none"));
	printf("calls %d %d %d\n", smod_may_call("sums", "add"), smod_may_call("sums", "multiply"),
	       smod_may_call("sums", "edition"));
	smod_on_denial(stand_in);
	printf("instead %d\n", multiply(2, 3));
	printf("before %d\n", smod_on_denial(jump_away) == stand_in);
	if (!setjmp(back))
		multiply(2, 3);
	printf("after %d\n", add(1, 2));
	smod_on_denial(NULL);
	return multiply(2, 3);
}
