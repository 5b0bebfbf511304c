/* usage: sha256 FILE. Hashes it with libmd, 64 KB at a time. */
#include <fcntl.h>
#include <sha2.h>
#include <unistd.h>

#include "timing.h"

int main(int argc, char **argv)
{
	static uint8_t block[65536];
	char digest[SHA256_DIGEST_STRING_LENGTH];
	int file = open(argv[argc - 1], O_RDONLY);
	SHA2_CTX context;
	ssize_t size;

	SHA256Init(&context);
	while ((size = read(file, block, sizeof(block))) > 0)
		SHA256Update(&context, block, (size_t)size);
	MUST(!size);
	return puts(SHA256End(&context, digest)) < 0;
}
