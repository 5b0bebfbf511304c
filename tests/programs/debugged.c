/* Compresses with an allocator of its own, and writes a file. With an argument it then aborts. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

static char *note;

static void *allocate(void *context, unsigned count, unsigned size)
{
	(void)context;
	return calloc(count, size);
}

static unsigned long checksum(const char *text)
{
	unsigned long sum = crc32(0, (const unsigned char *)text, (unsigned)strlen(text));

	return sum;
}

int main(int argc, char **argv)
{
	z_stream stream = {.zalloc = allocate};
	gzFile file = gzopen("written.gz", "w");

	note = strdup("on the heap");
	printf("%lx\n", checksum("123456789"));
	deflateInit(&stream, Z_BEST_SPEED);
	gzputs(file, argv[0]);
	gzclose(file);
	if (argc > 1)
		abort();
	return 0;
}
