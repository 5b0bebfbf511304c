/* Loaded with dlopen; passes its constants, data and bss to a library. */
#include <stddef.h>

static char data[] = {1, 2, 3}, bss[10000];

long plugin_square(long value)
{
	return value * value;
}

long plugin_run(long (*sum)(const void *, size_t), void (*fill)(void *, size_t, int))
{
	long total = sum("abc", 3) + sum(data, sizeof(data)) + sum(bss, sizeof(bss));

	fill(bss, sizeof(bss), 2);
	fill(data, sizeof(data), 9);
	for (size_t i = 0; i < sizeof(bss); i++)
		total += bss[i];
	return total;
}
