/* Has zstd compress on threads of its own, which allocate through the program. */
#define ZSTD_STATIC_LINKING_ONLY
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zstd.h>

#define SIZE (4 << 20)

static pthread_t main_thread;
static atomic_bool called_by_worker;

static void *allocate(void *context, size_t size)
{
	(void)context;
	if (!pthread_equal(pthread_self(), main_thread))
		called_by_worker = 1;
	return malloc(size);
}

static void release(void *context, void *memory)
{
	(void)context;
	free(memory);
}

static size_t checked(size_t result)
{
	if (!ZSTD_isError(result))
		return result;
	(void)fprintf(stderr, "%s\n", ZSTD_getErrorName(result));
	exit(1);
}

int main(void)
{
	static char text[SIZE], packed[ZSTD_COMPRESSBOUND(SIZE)], again[SIZE];
	ZSTD_CCtx *context;
	size_t size;

	main_thread = pthread_self();
	for (size_t i = 0; i < SIZE; i++)
		text[i] = (char)('a' + i * i / 4099 % 23);
	context = ZSTD_createCCtx_advanced((ZSTD_customMem){allocate, release, NULL});
	checked(ZSTD_CCtx_setParameter(context, ZSTD_c_nbWorkers, 3));
	checked(ZSTD_CCtx_setParameter(context, ZSTD_c_jobSize, 1 << 20));
	size = checked(ZSTD_compress2(context, packed, sizeof(packed), text, SIZE));
	ZSTD_freeCCtx(context);
	checked(ZSTD_decompress(again, SIZE, packed, size));
	printf("%zu bytes, %s\n", size, called_by_worker ? "by workers" : "by one thread");
	return memcmp(text, again, SIZE) != 0;
}
