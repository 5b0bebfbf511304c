#include "client-sdk/runtime/memory.h"

#include <sys/mman.h>

#include "client-sdk/runtime/cross.h"
#include "client-sdk/runtime/share.h"
#include "client-sdk/runtime/thread.h"

#define PROT_ANY (PROT_READ | PROT_WRITE | PROT_EXEC)

/* The kernel's own break stays where it was; from there on the heap is an ordinary mapping. */
static uint64_t break_start, break_now;

static struct span pages_of(long start, long size)
{
	return (struct span){(uint64_t)start, (uint64_t)start + page_up((uint64_t)size)};
}

static bool is_valid(struct span span)
{
	return span.start % PAGE == 0 && span.start < span.end && span.end <= USER_END;
}

/* Anonymous shared memory must stay shared with children, so it gets a file of its own. */
static long map_own_file(struct region *region)
{
	long file = SYS(memfd_create, "shared", MFD_CLOEXEC), result;

	if (file < 0)
		return -ENOMEM;
	result = SYS(mmap, region->span.start, span_size(region->span), region->protection,
		     MAP_SHARED | MAP_FIXED, file, 0);
	if (result >= 0)
		result = share_file(region, ORDER_MAP_NEW, (int)file, 0);
	SYS(close, file);
	return result;
}

static long map_anonymous(struct region *region, long flags)
{
	long result;

	region->flags = REGION_ANONYMOUS;
	result = share_map(region, (int)flags);
	/* The module is about to use what it asked for, so spare it the fault. */
	if (!result && region->protection && thread_self()->forwarding)
		share_expose(region);
	return result;
}

static long map(long start, long size, long protection, long flags, long file, long offset)
{
	bool shared = (flags & MAP_TYPE) != MAP_PRIVATE;
	long later = flags & MAP_ANONYMOUS ? flags & (MAP_POPULATE | MAP_LOCKED) : 0;
	struct region region = {
		.protection = protection & PROT_ANY,
		.flags = shared ? REGION_MAP_SHARED : 0,
	};
	long result = 0;

	/* The plain call chooses the address, and applies the limits and the overcommit rule. */
	start = SYS(mmap, start, size, protection, flags & ~later, file, offset);
	if (start < 0)
		return start;
	region.span = pages_of(start, size);
	share_forget(region.span);

	if (flags & MAP_ANONYMOUS)
		result = shared ? map_own_file(&region) : map_anonymous(&region, later);
	else if (!shared && protection & PROT_WRITE)
		result = share_adopt(&region);
	else /* If the handle can't map it, that matters only once a module uses it. */
		share_file(&region, ORDER_MAP_FILE, (int)file, (uint64_t)offset);
	if (!result)
		return start;
	SYS(munmap, start, size);
	share_discard(region.span);
	return -ENOMEM;
}

static long unmap(struct span span)
{
	long result = SYS(munmap, span.start, span_size(span));

	if (!result)
		share_forget(span);
	return result;
}

long memory_mmap(const long *argument)
{
	return map(argument[0], argument[1], argument[2], argument[3], argument[4], argument[5]);
}

long memory_munmap(const long *argument)
{
	return unmap(pages_of(argument[0], argument[1]));
}

long memory_mprotect(const long *argument)
{
	struct span span = pages_of(argument[0], argument[1]);
	long protection = argument[2], result;

	if (!is_valid(span))
		return SYS(mprotect, argument[0], argument[1], protection);
	if (protection & PROT_GROWSDOWN && region_at(span.start).kind == REGION_SHARED) {
		span.start = region_at(span.start).span.start;
		protection &= ~PROT_GROWSDOWN;
	}
	/* A copy will no longer do, and now is the last moment at which nobody writes there. */
	REGION_EACH (piece, span) {
		bool copied = piece.kind == REGION_PRIVATE ||
			      (piece.kind == REGION_FILE && !(piece.flags & REGION_MAP_SHARED));

		if (copied && protection & PROT_WRITE && share_adopt(&piece) < 0)
			return -ENOMEM;
	}
	result = SYS(mprotect, span.start, span_size(span), protection);
	if (result < 0)
		return result;
	REGION_EACH (piece, span) {
		if (piece.kind == REGION_NONE || piece.kind >= REGION_HANDLES)
			continue;
		piece.protection = protection & PROT_ANY;
		region_set(&piece);
		if (piece.flags & REGION_EXPOSED && !result)
			result = cross_order(&(struct smod_order){.kind = ORDER_PROTECT,
								  .protection = piece.protection,
								  .span = piece.span});
	}
	return result;
}

static long advise(struct region *piece, long advice)
{
	bool stands_in = piece->kind == REGION_SHARED && piece->flags & REGION_ANONYMOUS;
	uint8_t flag = advice == MADV_DONTFORK || advice == MADV_DOFORK ? REGION_DONT_FORK
									: REGION_WIPE_ON_FORK;
	long result = 0;

	if (stands_in && (advice == MADV_DONTNEED || advice == MADV_FREE)) {
		share_discard(piece->span);
		return 0;
	}
	if (!stands_in || (advice != MADV_WIPEONFORK && advice != MADV_KEEPONFORK))
		result = SYS(madvise, piece->span.start, span_size(piece->span), advice);
	if (advice == MADV_DONTFORK || advice == MADV_WIPEONFORK)
		piece->flags |= flag;
	if (advice == MADV_DOFORK || advice == MADV_KEEPONFORK)
		piece->flags &= ~flag;
	if (!result && piece->kind != REGION_NONE)
		region_set(piece);
	return result;
}

long memory_madvise(const long *argument)
{
	struct span span = pages_of(argument[0], argument[1]);
	long result = 0;

	if (!is_valid(span))
		return SYS(madvise, argument[0], argument[1], argument[2]);
	REGION_EACH (piece, span) {
		long outcome = advise(&piece, (int)argument[2]);

		result = result ? result : outcome;
	}
	return result;
}

static long extend(uint64_t start, uint64_t size, int protection, long flags)
{
	return map((long)start, (long)size, protection, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
}

/* A byte's place in the memory file is its address, so moving means copying. */
static long move_shared(const struct region *old, uint64_t size, long flags, uint64_t target)
{
	struct smod_order copy = {.kind = ORDER_COPY, .span = old->span};
	long start;

	if (flags & MREMAP_FIXED && span_meets(old->span, (struct span){target, target + size}))
		return -EINVAL;
	start = flags & MREMAP_FIXED ? extend(target, size, old->protection, MAP_FIXED)
				     : extend(0, size, old->protection, 0);
	if (start < 0)
		return start;
	copy.span.end = copy.span.start + lesser(span_size(old->span), size);
	copy.other = pages_of(start, (long)span_size(copy.span));
	if (cross_order(&copy) < 0) {
		unmap(pages_of(start, (long)size));
		return -ENOMEM;
	}
	if (flags & MREMAP_DONTUNMAP)
		share_discard(old->span);
	else
		unmap(old->span);
	return start;
}

static long remap_shared(const struct region *old, uint64_t size, long flags, uint64_t target)
{
	struct span span = old->span;

	if (!size || flags & ~(MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP) ||
	    (flags && !(flags & MREMAP_MAYMOVE)))
		return -EINVAL;
	if (flags & (MREMAP_FIXED | MREMAP_DONTUNMAP))
		return move_shared(old, size, flags, target);
	if (size < span_size(span))
		unmap((struct span){span.start + size, span.end});
	if (size <= span_size(span) ||
	    extend(span.end, size - span_size(span), old->protection, MAP_FIXED_NOREPLACE) >= 0)
		return (long)span.start;
	return flags ? move_shared(old, size, flags, target) : -ENOMEM;
}

/* The kernel moves a file's mapping by itself, here and in the handle. */
static void follow_remap(const struct region *old, struct span moved, long flags)
{
	struct smod_order order = {.kind = ORDER_REMAP, .span = old->span, .other = moved};
	struct region region = *old;

	region.span = moved;
	if (moved.start != old->span.start)
		share_forget(moved);
	if (old->kind != REGION_FILE || flags & MREMAP_DONTUNMAP || cross_order(&order) < 0) {
		share_forget(old->span);
		return;
	}
	region_set(&(struct region){.span = old->span});
	region_set(&region);
}

long memory_mremap(const long *argument)
{
	struct span span = pages_of(argument[0], argument[1]);
	struct region old = region_at(span.start);
	long result;

	old.span = span;
	if (is_valid(span) && old.kind == REGION_SHARED) {
		REGION_EACH (piece, span)
			if (piece.kind != REGION_SHARED || piece.protection != old.protection)
				return -EFAULT;
		return remap_shared(&old, page_up((uint64_t)argument[2]), (int)argument[3],
				    (uint64_t)argument[4]);
	}
	result = SYS(mremap, argument[0], argument[1], argument[2], argument[3], argument[4]);
	if (result >= 0)
		follow_remap(&old, pages_of(result, argument[2]), argument[3]);
	return result;
}

long memory_brk(const long *argument)
{
	uint64_t wanted = (uint64_t)argument[0], have, need = page_up(wanted);

	if (!break_start)
		break_start = break_now = (uint64_t)SYS(brk, 0);
	have = page_up(break_now);
	if (wanted < break_start || wanted > USER_END ||
	    (need > have &&
	     extend(have, need - have, PROT_READ | PROT_WRITE, MAP_FIXED_NOREPLACE) < 0))
		return (long)break_now;
	if (need < have)
		unmap((struct span){need, have});
	break_now = wanted;
	return (long)break_now;
}
