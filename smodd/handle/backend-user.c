/* The program's memory is in a file, and the client says which parts of it to map. */
#include "smodd/handle/backend.h"

#include <sys/mman.h>

#include "smodd/handle/code.h"
#include "smodd/handle/snapshot.h"

const uint8_t *backend_view_linked(struct span pages)
{
	return heap_map(span_size(pages), PROT_READ, MAP_SHARED | MAP_POPULATE, session.memory,
			pages.start);
}

int backend_join(void)
{
	return 0;
}

static long remap(struct span from, struct span to)
{
	if (!code_is_free(to))
		return -EINVAL;
	return SYS(mremap, from.start, span_size(from), span_size(to),
		   to.start == from.start ? 0 : MREMAP_MAYMOVE | MREMAP_FIXED, to.start);
}

long backend_change_memory(const struct smod_order *order, int file)
{
	/* Never executable: the program's code runs in the program. */
	int protection = order->protection & (PROT_READ | PROT_WRITE);
	int sharing = order->flags == MAP_SHARED ? MAP_SHARED : MAP_PRIVATE;
	uint64_t start = order->span.start, size = span_size(order->span);
	long result;

	switch (order->kind) {
	case ORDER_MAP:
		return SYS(mmap, start, size, protection, MAP_SHARED | MAP_FIXED, session.memory,
			   start);
	case ORDER_MAP_NEW:
		result = SYS(ftruncate, file, size);
		if (result < 0)
			return result;
		/* fall through */
	case ORDER_MAP_FILE:
		return SYS(mmap, start, size, protection, sharing | MAP_FIXED, file,
			   order->other.start);
	case ORDER_PROTECT:
		return SYS(mprotect, start, size, protection);
	case ORDER_UNMAP:
		return SYS(munmap, start, size);
	case ORDER_REMAP:
		return remap(order->span, order->other);
	case ORDER_COPY:
		return snapshot_move(order->span, order->other.start);
	default:
		return -EINVAL;
	}
}

long backend_prepare_fork(int file, bool threads)
{
	return snapshot_take(file, threads);
}
