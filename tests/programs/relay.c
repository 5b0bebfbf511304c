/*
 * A second module, which calls the probe and makes system calls of its own, or with MAIN its user.
 */
#include <fcntl.h>
#include <stdio.h>

#include "probe.h"

int relay_own(const char *path);
int relay_on(const char *path);
int relay_int(int count);

#ifdef MAIN
int main(void)
{
	printf("%d", relay_own("/") >= 0);
	printf(" %d", relay_on("/") >= 0);
	printf(" %d\n", probe_open("/") >= 0);
	return 0;
}
#else
int relay_own(const char *path)
{
	return probe_int(1) == 1 ? open(path, O_RDONLY) : -1;
}

int relay_on(const char *path)
{
	return probe_open(path);
}

int relay_int(int count)
{
	return probe_int(count);
}
#endif
