#include "client-sdk/runtime/region.h"

#include <sys/mman.h>

#include "client-sdk/runtime/link.h"

/* Twice the mappings that the kernel allows by default. Only the part in use costs memory. */
#define REGIONS_MAX 131072

/* Sorted, and no two neighbours are alike. */
static struct region *table;
static size_t count;
static struct bare_lock lock;

void region_lock(void)
{
	bare_lock(&lock);
}

void region_unlock(void)
{
	bare_unlock(&lock);
}

/* The first region that ends after address. */
static size_t search(uint64_t address)
{
	size_t low = 0, high = count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (table[middle].span.end > address)
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

struct region region_at(uint64_t address)
{
	size_t i = search(address);

	if (i < count && table[i].span.start <= address)
		return table[i];
	return (struct region){
		.span = {i ? table[i - 1].span.end : 0, i < count ? table[i].span.start : ~0UL},
	};
}

struct region region_first(struct span span)
{
	struct region piece = region_at(span.start);

	piece.span = (struct span){span.start, lesser(piece.span.end, span.end)};
	return piece;
}

/* Adds to a short list, or lengthens its last region. */
static size_t append(struct region *list, size_t length, struct region region, struct span span)
{
	struct region *last = list + length - !!length;

	if (region.kind == REGION_NONE || span.start >= span.end)
		return length;
	if (length && last->span.end == span.start && last->kind == region.kind &&
	    last->protection == region.protection && last->flags == region.flags) {
		last->span.end = span.end;
		return length;
	}
	list[length] = region;
	list[length].span = span;
	return length + 1;
}

void region_set(const struct region *region)
{
	/* Those that overlap or touch it give way to three at most. */
	struct span span = region->span;
	size_t first = search(span.start - !!span.start), last = first, length = 0;
	struct region list[3] = {0};

	while (last < count && table[last].span.start <= span.end)
		last++;
	if (last > first)
		length = append(list, length, table[first],
				(struct span){table[first].span.start, span.start});
	length = append(list, length, *region, span);
	if (last > first)
		length = append(list, length, table[last - 1],
				(struct span){span.end, table[last - 1].span.end});

	if (count - (last - first) + length > REGIONS_MAX)
		link_stop(EXIT_NO_SESSION, "the program has more than %d mappings", REGIONS_MAX);
	if (first + length != last)
		memmove(table + first + length, table + last, (count - last) * sizeof(*table));
	memcpy(table + first, list, length * sizeof(*table));
	count = count - (last - first) + length;
}

static long map_private(size_t size)
{
	return SYS(mmap, 0, size, PROT_READ | PROT_WRITE,
		   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
}

static void *keep_apart(long start, size_t size)
{
	region_set(&(struct region){.span = {start, start + page_up(size)}, .kind = REGION_APART});
	return (void *)start;
}

int region_open(void)
{
	long start = map_private(REGIONS_MAX * sizeof(*table));

	if (start < 0)
		return (int)start;
	table = (struct region *)start;
	keep_apart(start, REGIONS_MAX * sizeof(*table));
	return 0;
}

void *region_allocate(size_t size)
{
	void *memory;
	long start;

	region_lock();
	start = map_private(size);
	memory = start < 0 ? NULL : keep_apart(start, size);
	region_unlock();
	return memory;
}
