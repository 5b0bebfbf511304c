/* A library that does nothing, so that only the gate is measured. */
#include "idle.h"

void idle_call(void)
{
}

void idle_call_back(void (*callback)(void), long count)
{
	while (count--)
		callback();
}
