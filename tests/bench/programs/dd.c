/* usage: dd FROM TO BLOCK-SIZE BLOCKS. At the end of FROM it starts both files again. */
#include <fcntl.h>
#include <unistd.h>

#include "timing.h"

int main(int argc, char **argv)
{
	static char block[1 << 20];
	int from, to;

	MUST(argc == 5 && number(argv[3]) <= (long)sizeof(block));
	from = open(argv[1], O_RDONLY);
	to = open(argv[2], O_WRONLY | O_CREAT, 0600);
	for (long size = number(argv[3]), left = number(argv[4]); left > 0; left--) {
		ssize_t got = read(from, block, (size_t)size);

		if (!got)
			MUST(!lseek(from, 0, SEEK_SET) && !lseek(to, 0, SEEK_SET));
		else
			MUST(got > 0 && write(to, block, (size_t)got) == got);
	}
	return 0;
}
