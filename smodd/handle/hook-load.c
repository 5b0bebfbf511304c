/* Lays a hook's program out in memory, as a kernel would. */
#include <elf.h>
#include <sys/mman.h>

#include "common/bounds.h"
#include "smodd/handle/hook-inside.h"

#define GUARD_SIZE MIB
#define IMAGE_SIZE_MAX (LIMIT_POLICY_PART_SIZE + LIMIT_HOOK_MEMORY)
#define WRITABLE (PROT_READ | PROT_WRITE)

uint32_t hook_count;

static const Elf64_Phdr *segments_of(const Elf64_Ehdr *header)
{
	return (const Elf64_Phdr *)((const uint8_t *)header + header->e_phoff);
}

/* 0 if the file is no such program, or too large a one. */
static uint64_t measure(const Elf64_Ehdr *header, size_t size)
{
	uint64_t end = 0;

	if (size < sizeof(*header) || memcmp(header->e_ident, ELFMAG, SELFMAG) != 0 ||
	    header->e_type != ET_DYN || header->e_machine != EM_X86_64 || header->e_phoff > size ||
	    header->e_phnum > (size - header->e_phoff) / sizeof(Elf64_Phdr))
		return 0;
	for (size_t i = 0; i < header->e_phnum; i++) {
		const Elf64_Phdr *segment = &segments_of(header)[i];

		if (segment->p_type != PT_LOAD)
			continue;
		if (segment->p_vaddr > IMAGE_SIZE_MAX || segment->p_memsz > IMAGE_SIZE_MAX ||
		    segment->p_filesz > segment->p_memsz || segment->p_offset > size ||
		    segment->p_filesz > size - segment->p_offset)
			return 0;
		end = greater(end, page_up(segment->p_vaddr + segment->p_memsz));
	}
	return header->e_entry < end ? end : 0;
}

static bool map_zeros(uint64_t start, size_t size)
{
	return SYS(mmap, start, size, WRITABLE,
		   MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE, -1, 0) >= 0;
}

static bool map_segment(const Elf64_Phdr *segment, uint64_t base, int file, uint64_t offset)
{
	uint64_t start = page_down(base + segment->p_vaddr);
	uint64_t end = base + segment->p_vaddr + segment->p_filesz;
	int protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
			 (segment->p_flags & PF_X ? PROT_EXEC : 0);

	if (segment->p_type != PT_LOAD || !segment->p_filesz)
		return true;
	if (SYS(mmap, start, end - start, protection, MAP_PRIVATE | MAP_FIXED, file,
		offset + page_down(segment->p_offset)) < 0)
		return false;
	if (protection & PROT_WRITE && segment->p_memsz > segment->p_filesz)
		memset((void *)end, 0, page_up(end) - end);
	return true;
}

/* No arguments but its name, no environment, and the auxiliary vector. */
static void prepare_stack(struct hook *hook, const Elf64_Ehdr *header)
{
	struct start {
		_Alignas(16) uint64_t count;
		const char *arguments[2], *environment[1];
		uint64_t auxiliary[8][2];
		uint64_t seed[2];
	} *start = (struct start *)hook->image.start - 1;

	*start = (struct start){
		.count = 1,
		.arguments = {"policy"},
		.auxiliary = {{AT_PHDR, hook->image.start + header->e_phoff},
			      {AT_PHENT, sizeof(Elf64_Phdr)},
			      {AT_PHNUM, header->e_phnum},
			      {AT_PAGESZ, PAGE},
			      {AT_ENTRY, hook->entry},
			      {AT_RANDOM, (uint64_t)start->seed},
			      {HOOK_AT_HOST, (uint64_t)&hook->host}},
		.seed = {__builtin_ia32_rdtsc(), ~__builtin_ia32_rdtsc()},
	};
	hook->stack = (uint64_t)start;
}

/* A program that can't be laid out is loaded as a broken one, so that its rules deny and say so. */
struct hook *hook_load(int file, uint64_t offset, const uint8_t *bytes, size_t size)
{
	const Elf64_Ehdr *header = (const Elf64_Ehdr *)bytes;
	uint64_t image_size = measure(header, size);
	uint64_t whole_size = GUARD_SIZE + LIMIT_HOOK_STACK + image_size + LIMIT_HOOK_MEMORY;
	uint64_t start = heap_reserve(whole_size), image = start + GUARD_SIZE + LIMIT_HOOK_STACK;
	struct hook *hook = (struct hook *)start;
	bool whole;

	if (!start || !map_zeros(start, sizeof(*hook)))
		return NULL;
	hook->whole = (struct span){start, start + whole_size};
	hook->image = (struct span){image, image + image_size};
	hook->heap = (struct span){hook->image.end, hook->whole.end};
	hook->heap_end = hook->heap.start;
	whole = image_size && map_zeros(image - LIMIT_HOOK_STACK, LIMIT_HOOK_STACK + image_size);
	for (size_t i = 0; whole && i < header->e_phnum; i++)
		whole = map_segment(&segments_of(header)[i], image, file, offset);
	if (whole) {
		hook->entry = image + header->e_entry;
		prepare_stack(hook, header);
	}
	hook->broken = !whole;
	__atomic_add_fetch(&hook_count, 1, __ATOMIC_RELAXED);
	return hook;
}

void hook_unload(struct hook *hook)
{
	SYS(munmap, hook->whole.start, span_size(hook->whole));
	__atomic_sub_fetch(&hook_count, 1, __ATOMIC_RELAXED);
}
