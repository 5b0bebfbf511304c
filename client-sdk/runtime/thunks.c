#include "client-sdk/runtime/thunks.h"

#include <sys/mman.h>

#include "client-sdk/runtime/link.h"
#include "client-sdk/runtime/region.h"
#include "kernel/site.h"

struct search {
	struct span code;
	uint64_t gap_start;
	long found;
};

bool thunks_reach(struct span room, struct span code)
{
	return greater(room.end, code.end) - lesser(room.start, code.start) < INT32_MAX;
}

static struct span room_at(uint64_t address)
{
	return (struct span){address, address + SITE_ARENA_SIZE};
}

static long map(uint64_t address, int flags)
{
	return SYS(mmap, address, SITE_ARENA_SIZE, PROT_READ | PROT_WRITE,
		   MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
}

static struct span keep(long result)
{
	if (result < 0)
		link_stop(EXIT_NO_SESSION, "cannot reserve room for the gate (errno %ld)", -result);
	region_set(&(struct region){.span = room_at((uint64_t)result), .kind = REGION_APART});
	return room_at((uint64_t)result);
}

struct span thunks_reserve_at(uint64_t address)
{
	return keep(map(address, MAP_FIXED_NOREPLACE));
}

/* The fill never leads to the top of the hole below a shared object's stub. */
static bool is_stub_hole(const struct bare_mapping *mapping)
{
	return mapping->inode && !mapping->protection &&
	       OBJECT_SHIFT - span_size(mapping->span) <= 2 * OBJECT_ADDED_MAX;
}

static bool try_around(void *context, const struct bare_mapping *mapping)
{
	struct search *search = context;
	struct span gap = room_at(search->gap_start);
	struct span top = room_at(mapping->span.end - SITE_ARENA_SIZE);

	if (gap.end <= mapping->span.start && thunks_reach(gap, search->code))
		search->found = map(gap.start, MAP_FIXED_NOREPLACE);
	else if (is_stub_hole(mapping) && thunks_reach(top, search->code))
		search->found = map(top.start, MAP_FIXED);
	search->gap_start = mapping->span.end;
	return search->found < 0;
}

struct span thunks_reserve_near(struct span code)
{
	struct search search = {code, USER_END, -ENOMEM};
	long anywhere = map(0, 0);

	if (anywhere < 0 || thunks_reach(room_at((uint64_t)anywhere), code))
		return keep(anywhere);
	/* Gigabytes have been mapped since the code was. */
	SYS(munmap, anywhere, SITE_ARENA_SIZE);
	bare_each_mapping(try_around, &search);
	return keep(search.found);
}
