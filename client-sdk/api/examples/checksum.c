/* Prints a checksum of its argument: the best one that the policy of libz allows. */
#include <secmodule.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

static long carry_on(const char *line)
{
	printf("carrying on after: %s\n", line);
	return 0;
}

int main(int argc, char **argv)
{
	const char *text = argc > 1 ? argv[1] : "";
	uInt size = (uInt)strlen(text);

	if (smod_has_module("libz") != 1) {
		puts("libz is no module here");
		return 1;
	}
	smod_on_denial(carry_on);
	if (smod_may_call("libz", "crc32") == SMOD_DENIED)
		printf("adler32 %08lx\n", adler32(1, (const Bytef *)text, size));
	else
		printf("crc32 %08lx\n", crc32(0, (const Bytef *)text, size));
	return 0;
}
