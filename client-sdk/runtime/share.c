#include "client-sdk/runtime/share.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "client-sdk/runtime/cross.h"
#include "client-sdk/runtime/link.h"
#include "client-sdk/runtime/segment.h"
#include "client-sdk/runtime/thread.h"

/* Anonymous memory of more pages than this is worth asking which of them were ever touched. */
#define SPARSE_PAGES 64
#define PAGEMAP_IN_USE (3UL << 62) /* present or swapped */

static const struct span everything = {0, USER_END};

static int memory_file(void)
{
	return thread_self()->process->files.memory;
}

/* Slower than a write, but "ulimit -f" does not apply. */
static int store_by_mapping(struct span span)
{
	struct span pages = {page_down(span.start), page_up(span.end)};
	long window =
		SYS(mmap, 0, span_size(pages), PROT_WRITE, MAP_SHARED, memory_file(), pages.start);

	if (window < 0)
		return (int)window;
	for (uint64_t at = pages.start; at < pages.end; at += PAGE) {
		/* Past the end of its file a page can't be read. Older kernels can't tell us. */
		if (SYS(madvise, at, PAGE, MADV_POPULATE_READ) == -EFAULT)
			break;
		memcpy((char *)window + (at - pages.start), (void *)at, PAGE);
	}
	SYS(munmap, window, span_size(pages));
	return 0;
}

int share_store(struct span span)
{
	struct rlimit limit = {0};

	SYS(getrlimit, RLIMIT_FSIZE, &limit);
	if (limit.rlim_cur < USER_END)
		return store_by_mapping(span);
	while (span.start < span.end) {
		long done = SYS(pwrite64, memory_file(), span.start, span_size(span), span.start);

		if (done == -EFAULT)
			break;
		if (done < 0 && done != -EINTR)
			return (int)done;
		span.start += done < 0 ? 0 : (uint64_t)done;
	}
	return 0;
}

/* Stores only the pages that were touched, so that a large, empty array stays free. */
static int store_sparse(struct span span)
{
	long map = SYS(open, "/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
	uint64_t entries[512] = {0}, run = span.start, at = span.start;
	int result = 0;

	while (map >= 0 && !result && at < span.end) {
		size_t pages = lesser((span.end - at) / PAGE, COUNT_OF(entries));

		if (SYS(pread64, map, entries, pages * 8, at / PAGE * 8) != (long)pages * 8)
			break;
		for (size_t i = 0; i < pages && !result; i++, at += PAGE) {
			if (entries[i] & PAGEMAP_IN_USE)
				continue;
			if (run < at)
				result = share_store((struct span){run, at});
			run = at + PAGE;
		}
	}
	if (map >= 0)
		SYS(close, map);
	return result ? result : share_store((struct span){run, span.end});
}

void share_discard(struct span span)
{
	while (SYS(fallocate, memory_file(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, span.start,
		   span_size(span)) == -EINTR)
		;
}

int share_map(struct region *region, int flags)
{
	long result = SYS(mmap, region->span.start, span_size(region->span), region->protection,
			  MAP_SHARED | MAP_FIXED | flags, memory_file(), region->span.start);

	if (result < 0)
		return (int)result;
	region->kind = REGION_SHARED;
	region_set(region);
	return 0;
}

int share_adopt(struct region *region)
{
	struct span span = region->span;
	bool sparse = region->flags & REGION_ANONYMOUS && span_size(span) > SPARSE_PAGES * PAGE;
	int result = 0;

	if (region->flags & REGION_EXPOSED)
		share_forget(span);
	region->flags &= ~REGION_EXPOSED;
	if (!(region->protection & PROT_READ))
		result = (int)SYS(mprotect, span.start, span_size(span), PROT_READ);
	if (!result)
		result = sparse ? store_sparse(span) : share_store(span);
	return result ? result : share_map(region, 0);
}

static struct smod_order map_order(const struct region *region)
{
	return (struct smod_order){
		.kind = ORDER_MAP,
		.protection = region->protection,
		.span = region->span,
	};
}

int share_expose(struct region *region)
{
	struct smod_order order = map_order(region);
	long result = 0;

	if (region->kind == REGION_PRIVATE && !(region->flags & REGION_EXPOSED))
		result = share_store(region->span);
	if (!result)
		result = cross_order(&order);
	if (result)
		return (int)result;
	region->flags |= REGION_EXPOSED;
	region_set(region);
	return 0;
}

long share_file(struct region *region, enum order_kind kind, int file, uint64_t offset)
{
	struct smod_order order = {
		.kind = kind,
		.protection = region->protection,
		.flags = region->flags & REGION_MAP_SHARED ? MAP_SHARED : MAP_PRIVATE,
		.span = region->span,
		.other = {offset, 0},
	};
	long result = link_order(&order, 1, &file, 1);

	if (!result) {
		region->kind = REGION_FILE;
		region->flags |= REGION_EXPOSED;
		region_set(region);
	}
	return result;
}

int share_expose_again(const struct smod_order *last)
{
	struct smod_order orders[SESSION_ORDERS_MAX];
	size_t count = 0;
	long result = 0;

	REGION_EACH (piece, everything) {
		if (piece.flags & REGION_EXPOSED && piece.kind != REGION_FILE)
			orders[count++] = map_order(&piece);
		if (count == COUNT_OF(orders)) {
			result = result ? result : link_order(orders, count, NULL, 0);
			count = 0;
		}
	}
	if (last)
		orders[count++] = *last;
	return (int)(result || !count ? result : link_order(orders, count, NULL, 0));
}

void share_forget(struct span span)
{
	bool known = false, stored = false;

	REGION_EACH (piece, span) {
		if (piece.flags & REGION_EXPOSED)
			cross_order(&(struct smod_order){.kind = ORDER_UNMAP, .span = piece.span});
		known |= piece.kind != REGION_NONE;
		stored |= piece.kind == REGION_SHARED || piece.kind == REGION_PRIVATE;
	}
	if (stored)
		share_discard(span);
	if (known)
		region_set(&(struct region){.span = span});
}

void share_notice(const struct bare_mapping *mapping)
{
	REGION_EACH (piece, mapping->span) {
		if (piece.kind != REGION_NONE || mapping->shared)
			continue;
		piece.kind = REGION_PRIVATE;
		piece.protection = (uint8_t)mapping->protection;
		piece.flags = mapping->inode ? 0 : REGION_ANONYMOUS;
		region_set(&piece);
	}
}

static bool notice_one(void *context, const struct bare_mapping *mapping)
{
	uint64_t address = *(uint64_t *)context;

	if (!span_has(mapping->span, address))
		return mapping->span.start < address;
	if (segment_is(mapping))
		segment_expose(mapping);
	else if (mapping->shared)
		link_stop(
			EXIT_NO_SESSION,
			"a module used the shared mapping at 0x%lx, which the handle cannot reach; "
			"make it with the C library's mmap, or pass a copy",
			address);
	share_notice(mapping);
	return false;
}

static int reach(struct region *region, uint64_t address)
{
	int result = 0;

	if (region->kind == REGION_FILE)
		return 0; /* another thread has just changed it */
	if (region->kind == REGION_PRIVATE && region->protection & PROT_WRITE) {
		result = share_adopt(region);
	} else if (region->kind == REGION_PRIVATE) {
		uint64_t chunk = address & ~(SHARE_COPY_CHUNK - 1);

		region->span.start = greater(region->span.start, chunk);
		region->span.end = lesser(region->span.end, chunk + SHARE_COPY_CHUNK);
	}
	return result ? result : share_expose(region);
}

long share_page(uint64_t address, bool writing)
{
	struct region region;
	long result = -EFAULT;

	region_lock();
	/* It may have been mapped by a system call that we did not see. */
	if (address >= PAGE && region_at(address).kind == REGION_NONE)
		bare_each_mapping(notice_one, &address);
	region = region_at(address);
	if (region.protection & (writing ? PROT_WRITE : PROT_READ | PROT_WRITE)) {
		result = reach(&region, address);
		if (result)
			link_stop(EXIT_NO_SESSION,
				  "cannot share the memory at 0x%lx with the handle (errno %ld)",
				  address, -result);
	}
	region_unlock();
	return result;
}

int share_after_fork(void)
{
	int result = 0;

	REGION_EACH (piece, everything) {
		if (piece.flags & REGION_DONT_FORK) {
			share_forget(piece.span);
		} else if (piece.kind == REGION_SHARED && !result) {
			if (piece.flags & REGION_WIPE_ON_FORK)
				share_discard(piece.span);
			result = share_map(&piece, 0);
		}
	}
	return result ? result : share_expose_again(NULL);
}
