/* Starts, makes one call to zlib, and exits. */
#include <zlib.h>

int main(void)
{
	return crc32(0, (const unsigned char *)"a", 1) != 0xe8b7be43;
}
