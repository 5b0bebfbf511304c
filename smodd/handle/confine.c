/* Takes from a new handle everything that it does not need, before it has seen any client. */
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "smodd/handle/code.h"

#define KERNEL_PARTS_MAX 4

/* What the kernel mapped at random addresses, any of which the program may be using. */
static struct {
	struct span stack, vdso;
	struct span parts[KERNEL_PARTS_MAX]; /* the vDSO and its data, which move as one */
	size_t part_count;
} given;

static bool note_mapping(void *context, const struct bare_mapping *mapping)
{
	bool vdso = !memcmp(mapping->name, "[vdso]", 7);

	(void)context;
	if (!memcmp(mapping->name, "[stack]", 8))
		given.stack = mapping->span;
	if (vdso)
		given.vdso = mapping->span;
	if ((vdso || !memcmp(mapping->name, "[vvar", 5)) && given.part_count < KERNEL_PARTS_MAX)
		given.parts[given.part_count++] = mapping->span;
	return true;
}

static struct span shifted(struct span span, uint64_t shift)
{
	return (struct span){span.start + shift, span.end + shift};
}

static struct span all_parts(void)
{
	return (struct span){given.parts[0].start, given.parts[given.part_count - 1].end};
}

static bool move_parts(uint64_t shift)
{
	for (size_t i = 0; i < given.part_count; i++) {
		struct span part = given.parts[i];

		if (SYS(mremap, part.start, span_size(part), span_size(part),
			MREMAP_MAYMOVE | MREMAP_FIXED, part.start + shift) < 0)
			return false;
		given.parts[i] = shifted(part, shift);
	}
	given.vdso = shifted(given.vdso, shift);
	return true;
}

uint64_t confine_vdso(void)
{
	return given.vdso.start;
}

void confine_place_vdso(uint64_t address)
{
	uint64_t shift = address - given.vdso.start;

	if (!address || !given.part_count || !code_is_free(shifted(all_parts(), shift)))
		return;
	/* A kernel that seals these keeps them where they are, and the client runs its own. */
	if (move_parts(shift))
		code_add(given.vdso, CODE_LIBRARY);
	code_add(all_parts(), CODE_GATE);
}

static bool become(uint32_t uid, uint32_t gid)
{
	/* A daemon that is not root has only its own user to give. */
	if (SYS(geteuid) != 0)
		return SYS(geteuid) == uid;
	return !SYS(setgroups, 0, 0) && !SYS(setresgid, gid, gid, gid) &&
	       !SYS(setresuid, uid, uid, uid);
}

void confine(const struct uplink_setup *setup)
{
	struct sock_fprog filter = {(unsigned short)setup->filter_length, (void *)setup->filter};

	if (bare_each_mapping(note_mapping, NULL) < 0 ||
	    SYS(munmap, given.stack.start, span_size(given.stack)) < 0 ||
	    SYS(setrlimit, RLIMIT_CORE, &(struct rlimit){0}) < 0 || SYS(chdir, "/") < 0 ||
	    !become(setup->uid, setup->gid) || SYS(prctl, PR_SET_DUMPABLE, 0) < 0 ||
	    SYS(prctl, PR_SET_NO_NEW_PRIVS, 1) < 0 ||
	    SYS(seccomp, SECCOMP_SET_MODE_FILTER, 0, &filter) < 0)
		bare_exit(HANDLE_CANNOT_CONFINE);
}
