/* The least that uses zlib. */
#include <stdio.h>
#include <zlib.h>

int main(void)
{
	printf("%08lx\n", crc32(0, (const Bytef *)"123456789", 9));
	return 0;
}
