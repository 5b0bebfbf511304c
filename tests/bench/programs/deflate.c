/* usage: deflate FILE. Compresses it to standard output, 16 KB at a time. */
#include <zlib.h>

#include "timing.h"

int main(int argc, char **argv)
{
	static unsigned char in[16384], out[16384];
	FILE *file = fopen(argv[argc - 1], "r");
	z_stream stream = {0};

	MUST(file && deflateInit(&stream, Z_DEFAULT_COMPRESSION) == Z_OK);
	do {
		stream.avail_in = (unsigned)fread(in, 1, sizeof(in), file);
		stream.next_in = in;
		do {
			stream.avail_out = sizeof(out);
			stream.next_out = out;
			MUST(deflate(&stream, feof(file) ? Z_FINISH : Z_NO_FLUSH) !=
			     Z_STREAM_ERROR);
			fwrite(out, 1, sizeof(out) - stream.avail_out, stdout);
		} while (!stream.avail_out);
	} while (!feof(file));
	return deflateEnd(&stream);
}
