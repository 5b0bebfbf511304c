/* smod.ko mirrors the program's memory wherever the handle has no code and nothing of its own. */
#include "smodd/handle/backend.h"

#include <sys/mman.h>

#include "kernel/device/side.h"
#include "smodd/handle/worker.h"

int side_session(void)
{
	return session.memory;
}

uint32_t side_channel_number(const struct smod_end *end)
{
	return worker_number(
		(const struct worker *)((const char *)end - offsetof(struct worker, end)));
}

const uint8_t *backend_view_linked(struct span pages)
{
	size_t size = span_size(pages);
	uint8_t *copy = heap_map(size, PROT_READ | PROT_WRITE,
				 MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	if (!copy || SYS(pread64, session.memory, copy, size, pages.start) != (long)size)
		return NULL;
	return copy;
}

int backend_join(void)
{
	static uint64_t mark;

	if (!mark)
		mark = heap_reserve(PAGE);
	return side_join_as_handle(session.memory, mark, HANDLE_OWN);
}

long backend_change_memory(const struct smod_order *order, int file)
{
	(void)order;
	(void)file;
	return -EINVAL;
}

long backend_prepare_fork(int file, bool threads)
{
	(void)file;
	(void)threads;
	return 0;
}
