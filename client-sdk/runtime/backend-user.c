#include "client-sdk/runtime/backend.h"

#include <sys/mman.h>

#include "client-sdk/runtime/memory.h"
#include "client-sdk/runtime/segment.h"
#include "client-sdk/runtime/share.h"
#include "client-sdk/runtime/stack.h"

void backend_notice(const struct bare_mapping *mapping)
{
	struct bare_mapping copy = *mapping;

	/*
	 * Its descriptor is gone, so the handle can only have a copy of a file that is mapped
	 * already.
	 */
	copy.shared &= segment_is(mapping) || mapping->protection & PROT_WRITE;
	share_notice(&copy);
}

int backend_offer(const struct span *spans, size_t count)
{
	int result = 0;

	for (size_t i = 0; i < count && !result; i++)
		result = share_store(spans[i]);
	return result;
}

static int share_writable(void)
{
	const struct span everything = {0, USER_END};
	int result;

	REGION_EACH (piece, everything) {
		if (piece.kind == REGION_PRIVATE && piece.protection & PROT_WRITE &&
		    (result = share_adopt(&piece)) < 0)
			return result;
		if (piece.kind == REGION_SHARED) {
			piece.flags |= REGION_EXPOSED;
			region_set(&piece);
		}
	}
	return 0;
}

/* The program's constants follow its code. A module is sure to need them, if they are few. */
static void share_constants(struct span code)
{
	const struct span near = {code.end, code.end + SHARE_COPY_CHUNK};

	REGION_EACH (piece, near) {
		if (piece.kind != REGION_PRIVATE || piece.protection != PROT_READ ||
		    piece.span.end == near.end || share_store(piece.span) < 0)
			break;
		piece.flags |= REGION_EXPOSED;
		region_set(&piece);
	}
}

int backend_share(uint64_t stack_pointer, struct span code)
{
	int result = stack_share(stack_pointer);

	if (!result)
		result = share_writable();
	if (!result)
		share_constants(code);
	return result;
}

void backend_withdraw(struct span offered)
{
	share_discard(offered);
}

int backend_begin(const struct smod_order *order)
{
	return share_expose_again(order);
}

void backend_forget(struct span span)
{
	share_forget(span);
}

memory_call *backend_memory_call(long number)
{
	switch (number) {
	case SYS_mmap:
		return memory_mmap;
	case SYS_munmap:
		return memory_munmap;
	case SYS_mprotect:
		return memory_mprotect;
	case SYS_madvise:
		return memory_madvise;
	case SYS_mremap:
		return memory_mremap;
	case SYS_brk:
		return memory_brk;
	case SYS_shmat:
		return segment_shmat;
	case SYS_shmdt:
		return segment_shmdt;
	default:
		return NULL;
	}
}

void backend_follow_stack_limit(void)
{
	stack_follow_limit();
}

long backend_page(uint64_t address, bool writing)
{
	return share_page(address, writing);
}

/* The handle has the same mappings, so it knows best. */
int backend_fault_code(int signal, int code, uint64_t address)
{
	(void)signal;
	(void)address;
	return code;
}

int backend_prepare_fork(void)
{
	return (int)SYS(memfd_create, "smod-memory", MFD_CLOEXEC);
}

int backend_after_fork(void)
{
	return share_after_fork();
}
