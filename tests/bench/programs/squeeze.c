/* usage: squeeze FILE. Compresses it with zstd, 1 MB at a time. */
#include <zstd.h>

#include "timing.h"

int main(int argc, char **argv)
{
	static char input[1 << 20], output[ZSTD_COMPRESSBOUND(sizeof(input))];
	FILE *file = fopen(argv[argc - 1], "rb");
	ZSTD_CCtx *context = ZSTD_createCCtx();

	MUST(file && context);
	for (size_t size; (size = fread(input, 1, sizeof(input), file));)
		MUST(!ZSTD_isError(
			ZSTD_compressCCtx(context, output, sizeof(output), input, size, 3)));
	return fclose(file);
}
