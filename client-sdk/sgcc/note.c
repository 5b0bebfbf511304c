#include "client-sdk/sgcc/note.h"

#include <string.h>

#include "client-sdk/sgcc/taken.h"
#include "common/words.h"
#include "kernel/isolated/stub.h"

static size_t capacity(const struct modules *modules)
{
	size_t size = sizeof(struct program_note);

	for (size_t i = 0; i < modules->shared_count; i++) {
		const struct module *module = &modules->list[i];

		size += sizeof(module->record) +
			sizeof(uint32_t) * (module->record.section_count + module->entry_count);
	}
	return size;
}

/* Each stub of an isolated module refers to its record. */
static const char *record_source(struct pool *pool, const struct module *module)
{
	const uint8_t *bytes = (const uint8_t *)&module->record;
	const char *name = pool_format(pool, STUB_RECORD_PREFIX "%s", module->tag);
	const char *source =
		pool_format(pool, ".section .rodata\n.balign 4\n.globl %s\n.hidden %s\n%s:\n", name,
			    name, name);

	for (size_t i = 0; i < sizeof(module->record); i++)
		source = pool_format(pool, "%s.byte %u\n", source, bytes[i]);
	return source;
}

const char *note_source(struct pool *pool, const struct modules *modules)
{
	const char *source = ".section .note.GNU-stack, \"\", @progbits\n";

	for (size_t i = modules->shared_count; i < modules->archive_count; i++)
		source = pool_format(pool, "%s%s", source, record_source(pool, &modules->list[i]));
	if (!modules->shared_count)
		return source;
	return pool_format(pool,
			   "%s.section " PROGRAM_NOTE_SECTION ", \"a\", @note\n"
			   ".balign 4\n"
			   ".long %zu, %zu, %d\n"
			   ".asciz \"" PROGRAM_NOTE_OWNER "\"\n"
			   ".balign 4\n"
			   ".globl __smod_note\n"
			   ".hidden __smod_note\n"
			   "__smod_note: .zero %zu\n",
			   source, sizeof(PROGRAM_NOTE_OWNER), capacity(modules), PROGRAM_NOTE_TYPE,
			   capacity(modules));
}

static uint64_t page_down(uint64_t address)
{
	return address - address % LINKED_PAGE_SIZE;
}

static uint64_t page_up(uint64_t address)
{
	return page_down(address + LINKED_PAGE_SIZE - 1);
}

static struct program_range range(const struct linked *linked, uint64_t start, uint64_t end)
{
	return (struct program_range){(int32_t)(start - linked->text),
				      (int32_t)(end - linked->text)};
}

static struct program_range find_code(const struct linked *linked, const Elf64_Phdr *segment)
{
	uint64_t start = page_down(segment->p_vaddr);
	uint64_t end = page_up(segment->p_vaddr + segment->p_memsz);

	if (segment->p_offset == 0)
		start += LINKED_PAGE_SIZE; /* the file's headers */
	for (size_t i = 0; i < linked->section_count; i++) {
		const Elf64_Shdr *header = linked->sections[i].header;

		if ((header->sh_flags & (SHF_ALLOC | SHF_EXECINSTR | SHF_TLS)) != SHF_ALLOC ||
		    !header->sh_size)
			continue;
		if (header->sh_addr < linked->text && header->sh_addr + header->sh_size > start)
			start = page_up(header->sh_addr + header->sh_size);
		if (header->sh_addr >= linked->text && header->sh_addr < end)
			end = page_down(header->sh_addr);
	}
	return range(linked, start, end);
}

static struct program_range find_plt(const struct linked *linked)
{
	uint64_t start = UINT64_MAX, end = 0;

	for (size_t i = 0; i < linked->section_count; i++) {
		const Elf64_Shdr *header = linked->sections[i].header;

		if (!word_is_among(linked->sections[i].name, " .plt .plt.got .plt.sec .iplt "))
			continue;
		if (header->sh_addr < start)
			start = header->sh_addr;
		if (header->sh_addr + header->sh_size > end)
			end = header->sh_addr + header->sh_size;
	}
	return end ? range(linked, start, end) : (struct program_range){0};
}

static int describe_program(const struct linked *linked, struct program_note *note,
			    struct error *error)
{
	const Elf64_Phdr *segment = linked_segment(linked, linked->text);

	note->flags = PROGRAM_STATIC;
	for (size_t i = 0; i < linked->segment_count; i++)
		if (linked->segments[i].p_type == PT_INTERP)
			note->flags = 0;
	if (!segment || (segment->p_flags & (PF_X | PF_W)) != PF_X || segment->p_memsz > INT32_MAX)
		return linked_unfit("its code is writable, or larger than 2 GiB", error);
	if (linked->header->e_type == ET_EXEC && segment->p_vaddr < PROGRAM_FIXED_BASE)
		return linked_unfit("its code is at too low an address", error);
	if ((note->flags & PROGRAM_STATIC) && linked->header->e_entry != linked->bootstrap)
		return linked_unfit("a static program must start in the bootstrap", error);
	note->text_size = (uint32_t)(linked->text_end - linked->text);
	note->code = find_code(linked, segment);
	note->plt = find_plt(linked);
	return 0;
}

/* Where each of a module's code sections is; NULL if none was linked. */
static uint32_t *find_places(struct pool *pool, const struct linked *linked, size_t module,
			     size_t count)
{
	uint32_t *places = NULL;

	for (size_t i = 0; i < linked->region_count; i++) {
		const struct region *region = &linked->regions[i];

		if (region->module != module || region->number == PROGRAM_NOT_LINKED)
			continue;
		if (!places) {
			places = pool_alloc(pool, count, sizeof(*places));
			for (size_t n = 0; n < count; n++)
				places[n] = PROGRAM_NOT_LINKED;
		}
		/* With --whole-archive and a library that is named twice, a member comes twice. */
		if (places[region->number] == PROGRAM_NOT_LINKED)
			places[region->number] = (uint32_t)(region->start - linked->text);
	}
	return places;
}

/* A module without code in the program needs no session, and is left out. */
static int describe_modules(struct pool *pool, const struct linked *linked,
			    const struct modules *modules, struct program_note *note,
			    struct pool_bytes *out, struct error *error)
{
	uint32_t **places = pool_alloc(pool, modules->count, sizeof(*places));
	size_t next = sizeof(*note);

	for (size_t i = 0; i < modules->count; i++) {
		places[i] = find_places(pool, linked, i, modules->list[i].record.section_count);
		note->module_count += places[i] != NULL;
	}
	if (note->module_count > PROGRAM_MODULES_MAX)
		return error_set(
			error, ERROR_LIMIT,
			"the program uses %u modules, and may use %d; ask for some of them "
			"to be imported as one, from a linker script",
			note->module_count, PROGRAM_MODULES_MAX);
	pool_append(pool, out, NULL, next + note->module_count * sizeof(struct program_module));
	for (size_t i = 0; i < modules->count; i++) {
		struct program_module record = modules->list[i].record;

		if (!places[i])
			continue;
		if (module_is_libc(&modules->list[i]))
			note->flags |= PROGRAM_LIBC_MODULE;
		record.places = (uint32_t)pool_append(pool, out, places[i],
						      record.section_count * sizeof(uint32_t));
		memcpy(out->data + next, &record, sizeof(record));
		next += sizeof(record);
	}
	return 0;
}

static int fill(struct pool *pool, const struct linked *linked, const struct modules *modules,
		struct error *error)
{
	const Elf64_Phdr *segment = linked_segment(linked, linked->note);
	struct program_note note = {0};
	struct pool_bytes out = {0};
	struct taken taken;

	if (describe_program(linked, &note, error) < 0 ||
	    describe_modules(pool, linked, modules, &note, &out, error) < 0 ||
	    taken_find(pool, linked, modules, &taken, error) < 0)
		return -1;
	note.taken =
		(uint32_t)pool_append(pool, &out, taken.places, taken.count * sizeof(uint32_t));
	note.taken_count = (uint32_t)taken.count;
	note.size = (uint32_t)out.size;
	memcpy(out.data, &note, sizeof(note));
	if (!segment || out.size > capacity(modules))
		return linked_unfit("there is no room for its note", error);
	if (pwrite(linked->fd, out.data, out.size,
		   (off_t)(segment->p_offset + linked->note - segment->p_vaddr)) !=
	    (ssize_t)out.size)
		return error_system(error, "cannot write the program's note");
	return 0;
}

int note_fill(struct pool *pool, const char *path, const struct modules *modules,
	      struct error *error)
{
	struct linked linked;
	int result = linked_open(pool, path, modules, &linked, error);

	if (result == 0)
		result = fill(pool, &linked, modules, error);
	linked_close(&linked);
	return result;
}
