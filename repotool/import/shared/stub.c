#include "repotool/import/shared/stub.h"

#include <string.h>

#include "kernel/fill.h"

/* A call over a fixed distance must be whole, wherever it begins. */
#define FILL_OVERHANG 4

struct writer {
	struct library *library;
	struct pool *pool;
	struct pool_bytes file;
	Elf64_Phdr *segments; /* those that are added, and then the library's */
	size_t segment_count;
};

static void add_segment(struct writer *writer, Elf64_Phdr segment)
{
	POOL_PUSH(writer->library->pool, writer->segments, writer->segment_count, segment);
}

static void add_rows(struct writer *writer, const struct frame_table *table, uint64_t shift)
{
	for (size_t i = 0; table && i < table->count; i++) {
		struct frame_row row = {(int32_t)((uint64_t)table->rows[i].start + shift),
					(int32_t)((uint64_t)table->rows[i].description + shift)};

		pool_append(writer->pool, &writer->file, &row, sizeof(row));
	}
}

/*
 * One segment: a new search table for unwinders, the starter, and the added text as fill. Returns
 * the table's.
 */
static Elf64_Phdr add_start(struct writer *writer, const struct frames *frames,
			    const struct stub_plan *plan)
{
	struct library *library = writer->library;
	struct object_note *note = pool_copy(library->pool, plan->starter, OBJECT_STARTER_SIZE);
	const struct frame_table *own = (const void *)((const uint8_t *)note + note->frame_table);
	struct frame_table table = {FRAME_TABLE_FORM, 0,
				    own->count + (frames->table ? frames->table->count : 0)};
	uint64_t starter = plan->text - OBJECT_STARTER_SIZE,
		 own_address = starter + note->frame_table;
	uint64_t table_size = sizeof(table) + table.count * sizeof(table.rows[0]);
	uint64_t address = starter - page_up(table_size),
		 offset = pool_align(writer->pool, &writer->file, PAGE);
	const Elf64_Phdr *code = library->code_segment;
	size_t text;

	table.frames = (int32_t)((uint64_t)own->frames + own_address - address);
	pool_append(writer->pool, &writer->file, &table, sizeof(table));
	add_rows(writer, own, own_address - address);
	add_rows(writer, frames->table, frames->address - address);
	pool_align(writer->pool, &writer->file, PAGE);

	note->text_size = (uint32_t)(OBJECT_SHIFT - plan->text);
	note->init = plan->init ? (int32_t)(plan->init - plan->text) : 0;
	note->code = (struct program_range){
		(int32_t)(page_down(code->p_vaddr) - plan->text),
		(int32_t)(page_up(code->p_vaddr + code->p_memsz) - plan->text)};
	memcpy(note->marker, OBJECT_MARKER, sizeof(note->marker));
	pool_append(writer->pool, &writer->file, note, OBJECT_STARTER_SIZE);
	text = pool_append(writer->pool, &writer->file, NULL, note->text_size);
	memset(writer->file.data + text, FILL_BYTE, note->text_size);

	add_segment(writer, (Elf64_Phdr){PT_LOAD, PF_R | PF_X, offset, address, address,
					 OBJECT_SHIFT - address, OBJECT_SHIFT - address, PAGE});
	library_set(library, DT_INIT, starter + note->entry);
	return (Elf64_Phdr){PT_GNU_EH_FRAME, PF_R,	 offset,     address,
			    address,	     table_size, table_size, 4};
}

/* Each gets pages of its own, so that no other shows a byte of the code. */
static void add_loaded(struct writer *writer, const Elf64_Phdr *original)
{
	const struct library *library = writer->library;
	Elf64_Phdr segment = *original;

	pool_append(writer->pool, &writer->file, NULL, segment.p_vaddr % PAGE);
	segment.p_offset = pool_append(writer->pool, &writer->file,
				       library->bytes + original->p_offset, segment.p_filesz);
	pool_align(writer->pool, &writer->file, PAGE);
	if (original == library->code_segment) {
		uint64_t end = library->code_end;

		if (end == segment.p_vaddr + segment.p_filesz)
			end = lesser(end + FILL_OVERHANG, page_up(end));
		memset(writer->file.data + segment.p_offset +
			       (library->code_start - segment.p_vaddr),
		       FILL_BYTE, end - library->code_start);
	}
	writer->segments->p_align = greater(writer->segments->p_align, segment.p_align);
	segment.p_align = PAGE;
	add_segment(writer, segment);
}

static uint64_t offset_of(const struct writer *writer, uint64_t address)
{
	uint64_t offset = 0;

	for (size_t i = 0; i < writer->segment_count; i++) {
		const Elf64_Phdr *segment = &writer->segments[i];

		if (segment->p_type == PT_LOAD && address >= segment->p_vaddr)
			offset = segment->p_offset +
				 lesser(address - segment->p_vaddr, segment->p_filesz);
	}
	return offset;
}

/* For the linker. What no program loads is left out, since it may give the code away. */
static void add_sections(struct writer *writer, const Elf64_Phdr *dynamic)
{
	struct library *library = writer->library;
	Elf64_Ehdr *header = &library->header;
	Elf64_Shdr names = library->sections[header->e_shstrndx];
	size_t count = 1;

	for (size_t i = 1; i < header->e_shnum; i++) {
		Elf64_Shdr *section = &library->sections[i];

		if (!(section->sh_flags & SHF_ALLOC)) {
			*section = (Elf64_Shdr){0};
			continue;
		}
		if (section->sh_type == SHT_DYNAMIC) {
			section->sh_addr = dynamic->p_vaddr;
			section->sh_size = dynamic->p_filesz;
		}
		section->sh_offset = offset_of(writer, section->sh_addr);
		count = i + 1;
	}
	if (names.sh_type != SHT_STRTAB)
		names = (Elf64_Shdr){0};
	names.sh_offset = pool_append(writer->pool, &writer->file, library->bytes + names.sh_offset,
				      names.sh_size);
	header->e_shoff = pool_align(writer->pool, &writer->file, 8);
	header->e_shstrndx = (uint16_t)count;
	header->e_shnum = (uint16_t)(count + 1);
	pool_append(writer->pool, &writer->file, library->sections, count * sizeof(names));
	pool_append(writer->pool, &writer->file, &names, sizeof(names));
}

struct pool_bytes stub_write(struct library *library, const struct frames *frames,
			     const struct stub_plan *plan, struct pool *pool)
{
	struct writer writer = {.library = library, .pool = pool};
	Elf64_Ehdr *header = &library->header;
	Elf64_Phdr dynamic = {.p_type = PT_DYNAMIC, .p_flags = PF_R | PF_W, .p_align = 8}, table;
	size_t headers_size;

	/* The handle compares the GOT with the slots, and a session never loses a module. */
	library_set(library, DT_FLAGS, library_get(library, DT_FLAGS) | DF_BIND_NOW);
	library_set(library, DT_FLAGS_1,
		    library_get(library, DT_FLAGS_1) | DF_1_NOW | DF_1_NODELETE);
	library_set(library, DT_INIT, 0);
	headers_size = sizeof(*header) + (header->e_phnum + 5UL) * sizeof(dynamic);
	dynamic.p_offset = dynamic.p_vaddr = dynamic.p_paddr = page_up(headers_size);
	dynamic.p_filesz = dynamic.p_memsz = (library->dynamic_count + 1) * sizeof(Elf64_Dyn);
	pool_append(pool, &writer.file, NULL, dynamic.p_offset + dynamic.p_filesz);
	/* All of the stub is first mapped like this segment, and would be charged if writable. */
	add_segment(&writer,
		    (Elf64_Phdr){PT_LOAD, PF_R, 0, 0, 0, headers_size, headers_size, PAGE});
	add_segment(&writer,
		    (Elf64_Phdr){PT_LOAD, PF_R | PF_W, dynamic.p_offset, dynamic.p_vaddr,
				 dynamic.p_vaddr, dynamic.p_filesz, dynamic.p_filesz, PAGE});

	table = add_start(&writer, frames, plan);
	for (size_t i = 0; i < header->e_phnum; i++)
		if (library->segments[i].p_type == PT_LOAD)
			add_loaded(&writer, &library->segments[i]);
	add_segment(&writer, dynamic);
	add_segment(&writer, table);
	for (size_t i = 0; i < header->e_phnum; i++) {
		Elf64_Phdr segment = library->segments[i];

		segment.p_offset = offset_of(&writer, segment.p_vaddr);
		if (segment.p_type != PT_LOAD && segment.p_type != PT_DYNAMIC &&
		    segment.p_type != PT_GNU_EH_FRAME && segment.p_type != PT_PHDR &&
		    segment.p_type != PT_INTERP)
			add_segment(&writer, segment);
	}
	add_sections(&writer, &dynamic);

	header->e_entry = 0;
	header->e_phoff = sizeof(*header);
	header->e_phnum = (uint16_t)writer.segment_count;
	memcpy(writer.file.data, header, sizeof(*header));
	memcpy(writer.file.data + sizeof(*header), writer.segments,
	       writer.segment_count * sizeof(dynamic));
	memcpy(writer.file.data + dynamic.p_offset, library->dynamic,
	       library->dynamic_count * sizeof(Elf64_Dyn));
	return writer.file;
}
