#include "smodd/handle/snapshot.h"

#include <unistd.h>

#define CHUNK (64UL << 10)

/*
 * Nothing can stop the program's other threads while we copy. But they block at their next mmap,
 * clone or exit, so copying again what has changed soon gives a state that once existed, in all
 * but the data of threads that only compute.
 */
#define REFRESHES_MAX 2

/* The first stretch of data in span; empty if there is none. */
static struct span next_data(struct span span)
{
	long start = SYS(lseek, session.memory, span.start, SEEK_DATA), end;

	if (start < 0 || (uint64_t)start >= span.end)
		return (struct span){span.end, span.end};
	end = SYS(lseek, session.memory, start, SEEK_HOLE);
	return (struct span){start, end <= start ? span.end : lesser(end, span.end)};
}

#define EACH_DATA(data, whole)                                                \
	for (struct span data = next_data(whole); (data).start < (whole).end; \
	     (data) = next_data((struct span){(data).end, (whole).end}))

static long copy(struct span from, int file, uint64_t to)
{
	EACH_DATA (data, from) {
		uint64_t source = data.start, target = to + (data.start - from.start);

		while (source < data.end) {
			long done = SYS(copy_file_range, session.memory, &source, file, &target,
					data.end - source, 0);

			if (done <= 0 && done != -EINTR)
				return -ENOMEM;
		}
	}
	return 0;
}

long snapshot_move(struct span from, uint64_t to)
{
	return copy(from, session.memory, to);
}

/* Returns whether anything had changed. Only the first thread comes here. */
static bool refresh(struct span all, int file)
{
	static uint8_t now[CHUNK], then[CHUNK];
	bool changed = false;

	EACH_DATA (data, all) {
		for (uint64_t at = data.start; at < data.end; at += CHUNK) {
			size_t size = lesser(data.end - at, CHUNK);

			SYS(pread64, file, then, size, at);
			SYS(pread64, session.memory, now, size, at);
			if (!memcmp(now, then, size))
				continue;
			SYS(pwrite64, file, now, size, at);
			changed = true;
		}
	}
	return changed;
}

long snapshot_take(int file, bool threads)
{
	const struct span all = {0, USER_END};
	long result = SYS(ftruncate, file, SESSION_MEMORY_SIZE);

	if (!result)
		result = copy(all, file, 0);
	for (int i = 0; !result && threads && i < REFRESHES_MAX && refresh(all, file); i++)
		;
	return result;
}
