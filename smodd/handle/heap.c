#include <sys/mman.h>
#include <unistd.h>

#include "smodd/handle/handle.h"

uint64_t heap_reserve(size_t size)
{
	static uint64_t used;
	uint64_t start;

	if (size > HANDLE_OWN.end - HANDLE_HEAP)
		return 0;
	/* An unmapped page follows each. */
	start = HANDLE_HEAP + __atomic_fetch_add(&used, page_up(size) + PAGE, __ATOMIC_RELAXED);
	return start + size <= HANDLE_OWN.end ? start : 0;
}

void *heap_map(size_t size, int protection, int flags, int file, uint64_t offset)
{
	uint64_t start = heap_reserve(size);

	if (!start ||
	    SYS(mmap, start, size + !size, protection, flags | MAP_FIXED, file, offset) < 0)
		return NULL;
	return (void *)start;
}

void *heap_allocate(size_t size)
{
	return heap_map(size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE,
			-1, 0);
}

const void *heap_view(int file, size_t *size)
{
	long end = SYS(lseek, file, 0, SEEK_END);

	*size = (size_t)end;
	/* Private, because older kernels refuse even a read-only shared view of a sealed file. */
	return end < 0 ? NULL : heap_map(*size, PROT_READ, MAP_PRIVATE, file, 0);
}
