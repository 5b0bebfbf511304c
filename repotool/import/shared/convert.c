#include "repotool/import/shared/convert.h"

#include <string.h>

#include "common/words.h"
#include "kernel/bootstrap.h"
#include "kernel/fill.h"
#include "repotool/import/names.h"
#include "repotool/import/shared/stub.h"
#include "repotool/import/shared/ways.h"

/*
 * After its head, the added text has a jump for each slot, a detour for each word, and the slots.
 */
#define JUMP_SIZE 16
#define DETOUR_SIZE 32

struct converter {
	struct draft *draft;
	struct library library;
	struct frames frames;
	struct ways ways;
	uint64_t text, jumps, detours, slots;
	uint8_t *added; /* from the jumps up to the slots */
};

/* Writes an instruction that ends in a distance. Returns the address after it. */
static uint64_t emit(uint8_t *to, uint64_t address, const char *opcode, uint64_t target)
{
	size_t size = strlen(opcode);
	uint64_t end = address + size + sizeof(int32_t);
	int32_t distance = (int32_t)(target - end);

	for (size_t i = 0; i < size; i++)
		to[i] = (uint8_t)opcode[i];
	memcpy(to + size, &distance, sizeof(distance));
	return end;
}

static uint64_t emit_added(struct converter *converter, uint64_t address, const char *opcode,
			   uint64_t target)
{
	return emit(converter->added + (address - converter->jumps), address, opcode, target);
}

static uint64_t slot_address(const struct converter *converter, size_t slot)
{
	return converter->slots + slot * IMAGE_SLOT_SIZE;
}

static int plan_text(struct converter *converter, struct error *error)
{
	const struct ways *ways = &converter->ways;
	uint64_t code_size = ways->slot_count * JUMP_SIZE + ways->word_count * DETOUR_SIZE;
	uint64_t size = page_up(HEAD_SIZE + code_size + (ways->slot_count + 1) * IMAGE_SLOT_SIZE);

	if (size + converter->frames.unwind.frame_count * sizeof(struct frame_row) >
	    OBJECT_ADDED_MAX)
		return error_set(error, ERROR_LIMIT,
				 "it has too many functions; split the library into several");
	converter->text = OBJECT_SHIFT - size;
	converter->jumps = converter->text + HEAD_SIZE;
	converter->detours = converter->jumps + ways->slot_count * JUMP_SIZE;
	converter->slots = converter->jumps + code_size;
	converter->added = pool_alloc(converter->draft->pool, code_size, 1);
	memset(converter->added, FILL_BYTE, code_size);
	return 0;
}

/* A call to itself goes straight to the code, unless the program has a function of that name. */
static void write_detour(struct converter *converter, const struct got_word *word, uint64_t at)
{
	const struct way *way = &converter->ways.slots[word->slot];
	uint64_t slot = slot_address(converter, word->slot);

	at = emit_added(converter, at, "\x4c\x8d\x1d", slot);	       /* lea slot, %r11 */
	at = emit_added(converter, at, "\x4c\x39\x1d", word->address); /* cmp %r11, word */
	at = emit_added(converter, at, "\x0f\x84",
			way->entry.flags & IMAGE_ENTRY_IFUNC ? slot + IMAGE_SLOT_RESOLVED
							     : way->address); /* je */
	emit_added(converter, at, "\xff\x25", word->address);		      /* jmp *word */
}

static void add_entry(struct draft *draft, struct image_entry entry, uint64_t offset)
{
	entry.offset = (uint32_t)offset;
	POOL_PUSH(draft->pool, draft->entries, draft->entry_count, entry);
}

static void add_slots(struct converter *converter)
{
	const struct ways *ways = &converter->ways;
	struct draft *draft = converter->draft;
	uint32_t size = (uint32_t)(converter->slots - converter->jumps);

	for (size_t i = 0; i < ways->slot_count; i++) {
		emit_added(converter, converter->jumps + i * JUMP_SIZE, "\xe9",
			   ways->slots[i].address);
		add_entry(draft, ways->slots[i].entry, i * JUMP_SIZE);
	}
	for (size_t i = 0; i < ways->word_count; i++)
		if (ways->words[i].slot != WAYS_NO_SLOT)
			write_detour(converter, &ways->words[i],
				     converter->detours + i * DETOUR_SIZE);
	for (size_t i = 0; i < ways->use_count; i++)
		*ways->uses[i].word = slot_address(converter, ways->uses[i].slot);
	draft->slot_count = ways->slot_count;
	POOL_PUSH(draft->pool, draft->sections, draft->section_count,
		  (struct image_section){.code = (uint32_t)pool_append(draft->pool, &draft->bytes,
								       converter->added, size),
					 .size = size,
					 .slots = size,
					 .slot_count = (uint32_t)ways->slot_count});
}

/* Whole pages, with any constants that share the segment. */
static void add_code(struct converter *converter)
{
	const struct library *library = &converter->library;
	const Elf64_Phdr *segment = library->code_segment;
	const struct ways *ways = &converter->ways;
	struct draft *draft = converter->draft;
	uint64_t start = page_down(segment->p_vaddr);
	uint32_t size = (uint32_t)(page_up(segment->p_vaddr + segment->p_memsz) - start);
	size_t place = pool_append(draft->pool, &draft->bytes, NULL, size);
	uint8_t *code = draft->bytes.data + place;

	memcpy(code + segment->p_vaddr % PAGE, library->bytes + segment->p_offset,
	       segment->p_filesz);
	for (size_t i = 0; i < ways->point_count; i++)
		add_entry(draft, ways->points[i].entry, ways->points[i].address - start);
	for (size_t i = 0; i < ways->branch_count; i++) {
		const struct got_branch *branch = &ways->branches[i];
		struct image_window window = {(uint32_t)(branch->address - start), WAYS_BRANCH_SIZE,
					      IMAGE_WINDOW_GOT_BRANCH,
					      names_destructor_arguments(branch->word->name), 0};

		/* nop, then a direct call or jump. */
		if (branch->word->slot != WAYS_NO_SLOT) {
			emit(code + window.offset, branch->address,
			     code[window.offset + 1] == 0x15 ? "\x90\xe8" : "\x90\xe9",
			     converter->detours +
				     (size_t)(branch->word - ways->words) * DETOUR_SIZE);
			window.kind = IMAGE_WINDOW_DETOUR;
		}
		if (window.kind == IMAGE_WINDOW_DETOUR || window.destructors)
			POOL_PUSH(draft->pool, draft->windows, draft->window_count, window);
	}
	POOL_PUSH(draft->pool, draft->sections, draft->section_count,
		  (struct image_section){.code = (uint32_t)place,
					 .size = size,
					 .slots = size,
					 .first_entry = (uint32_t)ways->slot_count,
					 .point_count = (uint32_t)ways->point_count,
					 .window_count = (uint32_t)draft->window_count});
}

int convert_shared(struct draft *draft, const struct member *file,
		   const struct import_request *request, struct premanifest *premanifest,
		   struct import_result *result, struct error *error)
{
	struct converter converter = {.draft = draft, .library.pool = draft->pool};
	struct library *library = &converter.library;
	struct stub_plan plan = {.starter = request->starter};
	const char *soname;

	if (library_read(library, file->bytes, file->size, error) < 0 ||
	    frames_read(library, &converter.frames, error) < 0)
		return -1;
	soname = library_string(library, library_get(library, DT_SONAME));
	result->soname = names_printable(&result->pool, *soname ? soname : file->name);
	if (word_is_among(soname, " libc.so.6 ld-linux-x86-64.so.2 "))
		return error_set(
			error, ERROR_INVALID,
			"it is the C library that handles themselves run on; import libc.a, and link with sgcc");
	if (!request->starter)
		return error_set(error, ERROR_FAILED,
				 "smod-starter is missing; install SecModule again");
	for (size_t i = 0; premanifest && i < library->symbol_count; i++)
		premanifest_lists(premanifest,
				  library_string(library, library->symbols[i].st_name));
	result->version_script = library_version_script(library, &result->pool);
	ways_find(library, &converter.frames, draft->functions,
		  names_printable(draft->pool, result->soname), &converter.ways);
	if (plan_text(&converter, error) < 0)
		return -1;
	add_slots(&converter);
	add_code(&converter);
	plan.text = converter.text;
	plan.init = converter.ways.init == WAYS_NO_SLOT
			    ? 0
			    : slot_address(&converter, converter.ways.init);
	result->stub = stub_write(library, &converter.frames, &plan, &result->pool);
	return request->visit ? request->visit(request->context, file->name, file->bytes,
					       file->size, error)
			      : 0;
}
