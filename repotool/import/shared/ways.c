#include "repotool/import/shared/ways.h"

#include <stdlib.h>
#include <string.h>

#include "common/cleanup.h"
#include "kernel/object.h"
#include "repotool/import/names.h"
#include "repotool/import/x86.h"

#define CALL_SIZE 5

/* Begins with its key, as struct way and struct got_word do. */
struct label {
	uint64_t address;
	const char *name;
	Elf64_Sym *symbol; /* NULL if it is from the static table */
};

struct finder {
	struct library *library;
	struct pool *pool;
	const struct frames *frames;
	struct functions *functions;
	const char *name;
	struct ways *ways;
	struct label *labels;
	size_t label_count;
	size_t *slot_of_symbol, export_count; /* the first slots are the exports, by address */
};

static int by_address(const void *left, const void *right)
{
	uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;

	return (a > b) - (a < b);
}

static int by_address_and_name(const void *left, const void *right)
{
	int order = by_address(left, right);

	return order ? order
		     : strcmp(((const struct label *)left)->name,
			      ((const struct label *)right)->name);
}

static int by_address_and_kind(const void *left, const void *right)
{
	int order = by_address(left, right);

	return order ? order
		     : ((const struct way *)left)->entry.kind -
			       ((const struct way *)right)->entry.kind;
}

#define SORT(array, count, order) \
	((count) ? qsort(array, count, sizeof((array)[0]), order) : (void)0)
#define FIND(address, array, count) \
	((count) ? bsearch(&(address), array, count, sizeof((array)[0]), by_address) : NULL)

static size_t add_slot(struct finder *finder, uint64_t address, struct image_entry entry)
{
	POOL_PUSH(finder->pool, finder->ways->slots, finder->ways->slot_count,
		  (struct way){address, entry});
	return finder->ways->slot_count - 1;
}

static void use_slot(struct finder *finder, uint64_t *word, size_t slot)
{
	POOL_PUSH(finder->pool, finder->ways->uses, finder->ways->use_count,
		  (struct slot_use){word, slot});
}

static bool is_function(const struct library *library, const Elf64_Sym *symbol, uint64_t address)
{
	int type = ELF64_ST_TYPE(symbol->st_info);

	return symbol->st_shndx != SHN_UNDEF && library_is_code(library, address) &&
	       (type == STT_FUNC || type == STT_GNU_IFUNC || type == STT_NOTYPE);
}

/* Names at one address share a slot, unless only one of them is an IFUNC. */
static void find_exports(struct finder *finder)
{
	struct library *library = finder->library;
	struct ways *ways = finder->ways;
	struct label *exports = NULL;
	size_t count = 0;

	finder->slot_of_symbol = pool_alloc(finder->pool, library->symbol_count, sizeof(size_t));
	for (size_t i = 0; i < library->symbol_count; i++) {
		Elf64_Sym *symbol = &library->symbols[i];

		finder->slot_of_symbol[i] = WAYS_NO_SLOT;
		if (is_function(library, symbol, symbol->st_value))
			POOL_PUSH(finder->pool, exports, count,
				  (struct label){symbol->st_value,
						 library_string(library, symbol->st_name), symbol});
	}
	SORT(exports, count, by_address_and_name);
	for (size_t i = 0; i < count; i++) {
		Elf64_Sym *symbol = exports[i].symbol;
		uint8_t bind = ELF64_ST_BIND(symbol->st_info);
		uint16_t flags =
			IMAGE_ENTRY_EXPORTED |
			(ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC ? IMAGE_ENTRY_IFUNC : 0);
		size_t slot = ways->slot_count - 1;

		if (!i || ways->slots[slot].address != symbol->st_value ||
		    ways->slots[slot].entry.flags != flags)
			slot = add_slot(
				finder, symbol->st_value,
				(struct image_entry){
					.function = functions_add(finder->functions, finder->name),
					.flags = flags});
		functions_add_symbol(
			finder->functions, ways->slots[slot].entry.function,
			&(struct symbol){.name = exports[i].name, .bind = bind, .type = STT_FUNC});
		symbol->st_info = ELF64_ST_INFO(bind, STT_FUNC);
		symbol->st_size = IMAGE_SLOT_SIZE;
		use_slot(finder, &symbol->st_value, slot);
		finder->slot_of_symbol[symbol - library->symbols] = slot;
	}
	finder->export_count = ways->slot_count;
}

/* A library that has not been stripped names its other functions too. */
static void read_labels(struct finder *finder)
{
	const struct library *library = finder->library;

	for (size_t i = 0; i < library->header.e_shnum; i++) {
		const Elf64_Shdr *table = &library->sections[i];
		const Elf64_Shdr *names =
			&library->sections[table->sh_link % library->header.e_shnum];
		Elf64_Sym symbol;

		for (size_t n = 0; table->sh_type == SHT_SYMTAB && names->sh_type == SHT_STRTAB &&
				   n < table->sh_size / sizeof(symbol);
		     n++) {
			const char *name;

			memcpy(&symbol, library->bytes + table->sh_offset + n * sizeof(symbol),
			       sizeof(symbol));
			if (symbol.st_name >= names->sh_size ||
			    !is_function(library, &symbol, symbol.st_value + OBJECT_SHIFT))
				continue;
			name = (const char *)library->bytes + names->sh_offset + symbol.st_name;
			POOL_PUSH(finder->pool, finder->labels, finder->label_count,
				  (struct label){symbol.st_value + OBJECT_SHIFT, name, NULL});
		}
	}
	SORT(finder->labels, finder->label_count, by_address_and_name);
}

static uint32_t add_local(struct finder *finder, uint64_t address)
{
	const struct label *label = FIND(address, finder->labels, finder->label_count);
	const char *name =
		label ? label->name
		      : pool_format(finder->pool, "%s+0x%lx", finder->name, address - OBJECT_SHIFT);
	uint32_t id = functions_add(finder->functions, finder->name);

	functions_add_symbol(finder->functions, id,
			     &(struct symbol){.name = name, .bind = STB_LOCAL, .type = STT_FUNC});
	return id;
}

static size_t add_once(struct finder *finder, uint64_t address)
{
	return add_slot(
		finder, address,
		(struct image_entry){.function = IMAGE_NO_FUNCTION, .kind = IMAGE_ENTRY_ONCE});
}

static bool runs_once(const struct library *library, uint64_t place)
{
	return place - library_get(library, DT_INIT_ARRAY) <
		       library_get(library, DT_INIT_ARRAYSZ) ||
	       place - library_get(library, DT_FINI_ARRAY) < library_get(library, DT_FINI_ARRAYSZ);
}

static void add_point(struct finder *finder, uint64_t address, enum image_entry_kind kind)
{
	if (library_is_code(finder->library, address))
		POOL_PUSH(finder->pool, finder->ways->points, finder->ways->point_count,
			  (struct way){address,
				       {.function = IMAGE_NO_FUNCTION, .kind = (uint16_t)kind}});
}

/* An address inside a function is a label of its own, and stays there. */
static void add_taken(struct finder *finder, uint64_t address)
{
	const struct unwind_frame *frame = frames_find(finder->frames, address);

	if (!frame || frame->start == address)
		add_point(finder, address, IMAGE_ENTRY_FUNCTION);
}

static void point_at_slot(struct finder *finder, Elf64_Rela *relocation, size_t slot)
{
	relocation->r_info = ELF64_R_INFO(0, R_X86_64_RELATIVE);
	use_slot(finder, (uint64_t *)&relocation->r_addend, slot);
}

static void follow_relocations(struct finder *finder)
{
	const struct library *library = finder->library;
	struct ways *ways = finder->ways;

	for (size_t i = 0; i < library->relocation_count; i++) {
		Elf64_Rela *relocation = library->relocations[i];
		size_t symbol = ELF64_R_SYM(relocation->r_info),
		       slot = finder->slot_of_symbol[symbol];
		uint64_t type = ELF64_R_TYPE(relocation->r_info),
			 target = (uint64_t)relocation->r_addend;

		if (type == R_X86_64_IRELATIVE)
			point_at_slot(
				finder, relocation,
				add_slot(finder, target,
					 (struct image_entry){.function = add_local(finder, target),
							      .flags = IMAGE_ENTRY_IFUNC}));
		else if (type == R_X86_64_JUMP_SLOT || type == R_X86_64_GLOB_DAT)
			POOL_PUSH(finder->pool, ways->words, ways->word_count,
				  (struct got_word){
					  relocation->r_offset,
					  library_string(library, library->symbols[symbol].st_name),
					  slot});
		else if (slot != WAYS_NO_SLOT && runs_once(library, relocation->r_offset))
			point_at_slot(finder, relocation,
				      add_once(finder, ways->slots[slot].address));
	}
	SORT(ways->words, ways->word_count, by_address);
	for (size_t i = 0; i < library->pointer_count; i++) {
		const struct pointer *pointer = &library->pointers[i];

		if (runs_once(library, pointer->place) &&
		    library_is_code(library, *pointer->target))
			use_slot(finder, pointer->target, add_once(finder, *pointer->target));
		else
			add_taken(finder, *pointer->target);
	}
}

static uint64_t distance_to(const struct library *library, uint64_t end)
{
	int32_t distance;

	memcpy(&distance, library->code + (end - library->code_start) - sizeof(distance),
	       sizeof(distance));
	return end + (uint64_t)distance;
}

/* Bytes that are no such branch would also have to hit the very word, so they are not decoded. */
static const struct got_word *branch_at(const struct finder *finder, uint64_t address)
{
	const struct library *library = finder->library;
	const uint8_t *code;
	uint64_t word;

	if (!library_is_code(library, address) || library->code_end - address < WAYS_BRANCH_SIZE)
		return NULL;
	code = library->code + (address - library->code_start);
	if (code[0] != 0xff || (code[1] != 0x15 && code[1] != 0x25))
		return NULL;
	word = distance_to(library, address + WAYS_BRANCH_SIZE);
	return FIND(word, finder->ways->words, finder->ways->word_count);
}

/* An entry of the PLT may begin with endbr64, and then with bnd. */
static bool leads_to_setjmp(const struct finder *finder, uint64_t entry)
{
	static const uint8_t prefixes[] = {0, 4, 5};
	const struct got_word *word = NULL;

	for (size_t i = 0; i < COUNT_OF(prefixes) && !word; i++)
		word = branch_at(finder, entry + prefixes[i]);
	return word && names_returns_twice(word->name);
}

static void scan_code(struct finder *finder)
{
	const struct library *library = finder->library;
	struct ways *ways = finder->ways;

	for (uint64_t at = library->code_start; at < library->code_end; at++) {
		const uint8_t *code = library->code + (at - library->code_start);
		const struct got_word *word = branch_at(finder, at);
		uint64_t left = library->code_end - at;
		int32_t distance;

		if (word)
			POOL_PUSH(finder->pool, ways->branches, ways->branch_count,
				  (struct got_branch){at, word});
		if (word && code[1] == 0x15 && names_returns_twice(word->name))
			add_point(finder, at + WAYS_BRANCH_SIZE, IMAGE_ENTRY_RESUME);
		if (left >= CALL_SIZE && *code == 0xe8 &&
		    leads_to_setjmp(finder, distance_to(library, at + CALL_SIZE)))
			add_point(finder, at + CALL_SIZE, IMAGE_ENTRY_RESUME);
		if (left >= X86_LEA_SIZE && x86_read_lea(code, &distance))
			add_taken(finder, at + X86_LEA_SIZE + (uint64_t)distance);
	}
}

static void name_points(struct finder *finder)
{
	struct ways *ways = finder->ways;
	size_t kept = 0;

	SORT(ways->points, ways->point_count, by_address_and_kind);
	for (size_t i = 0; i < ways->point_count; i++) {
		struct way point = ways->points[i];
		const struct way *export = FIND(point.address, ways->slots, finder->export_count);

		if (kept && ways->points[kept - 1].address == point.address)
			continue;
		if (export)
			point.entry = (struct image_entry){.function = export->entry.function};
		else if (point.entry.kind == IMAGE_ENTRY_FUNCTION)
			point.entry.function = add_local(finder, point.address);
		ways->points[kept++] = point;
	}
	ways->point_count = kept;
}

void ways_find(struct library *library, const struct frames *frames, struct functions *functions,
	       const char *name, struct ways *ways)
{
	struct finder finder = {.library = library,
				.pool = library->pool,
				.frames = frames,
				.functions = functions,
				.name = name,
				.ways = ways};
	uint64_t init = library_get(library, DT_INIT);

	*ways = (struct ways){0};
	find_exports(&finder);
	read_labels(&finder);
	follow_relocations(&finder);
	ways->init = init ? add_once(&finder, init) : WAYS_NO_SLOT;
	for (size_t i = 0; i < library->dynamic_count; i++)
		if (library->dynamic[i].d_tag == DT_FINI)
			use_slot(&finder, &library->dynamic[i].d_un.d_val,
				 add_once(&finder, library->dynamic[i].d_un.d_val));
	for (size_t i = 0; i < frames->unwind.frame_count; i++)
		for (size_t n = 0; n < frames->unwind.frames[i].landing_pad_count; n++)
			add_point(&finder, frames->unwind.frames[i].landing_pads[n],
				  IMAGE_ENTRY_RESUME);
	scan_code(&finder);
	name_points(&finder);
}
