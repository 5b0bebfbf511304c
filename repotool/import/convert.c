#include "repotool/import/convert.h"

#include <stdlib.h>
#include <string.h>

#include "repotool/import/entries.h"
#include "repotool/import/names.h"
#include "repotool/import/prepare.h"
#include "repotool/import/twins.h"
#include "repotool/import/unwind.h"
#include "repotool/import/x86.h"

static struct reference reference_to(struct draft *draft, const char *symbol, const char *member)
{
	return (struct reference){names_printable(draft->pool, symbol), member,
				  draft->window_count};
}

/* Notes what can be judged only when all members are known. */
static void note_references(struct draft *draft, const struct object *object, const char *member,
			    const struct section *section)
{
	if (section_is_code(section) && section->name[0] != '.')
		POOL_PUSH(draft->pool, draft->named_code, draft->named_code_count,
			  reference_to(draft, section->name, member));
	for (size_t i = 0; i < section->relocation_count; i++) {
		const struct relocation *relocation = &section->relocations[i];
		const struct symbol *symbol = &object->symbols[relocation->symbol];
		/* In data, a relative field may count from the start of its table. */
		bool is_exact = section_is_code(section) || x86_is_absolute(relocation->type);

		if (symbol_is_defined(symbol))
			continue;
		if (strncmp(symbol->name, "__start_", strlen("__start_")) == 0 ||
		    strncmp(symbol->name, "__stop_", strlen("__stop_")) == 0)
			POOL_PUSH(draft->pool, draft->section_bounds, draft->section_bound_count,
				  reference_to(draft, strchr(symbol->name + 2, '_') + 1, member));
		else if (is_exact && survey_distance(section, relocation) > 0)
			POOL_PUSH(draft->pool, draft->inner_references,
				  draft->inner_reference_count,
				  reference_to(draft, symbol->name, member));
	}
}

/* Assembly often gives a table no size. It then ends where the next named thing starts. */
static uint64_t end_of_table(const struct code *code, const struct mark *mark)
{
	const struct symbol *symbol = &code->object->symbols[mark->symbol];
	uint64_t size = code->object->sections[code->section].header.sh_size;

	if (symbol->size)
		return symbol->size < size - mark->offset ? mark->offset + symbol->size : size;
	for (const struct mark *next = mark; next < code->survey.marks + code->survey.count; next++)
		if (next->offset > mark->offset &&
		    (next->kind == MARK_SYMBOL || next->kind == MARK_FRAME))
			return next->offset;
	return size;
}

/*
 * The program cannot read the module text, so global data in a code section moves to a read-only
 * copy. The copy keeps each offset, and with it each alignment; between the tables it is zero.
 */
static void copy_tables(const struct code *code)
{
	struct object *object = code->object;
	const struct section from = object->sections[code->section];
	struct section copy = {.name = ".rodata", .group = from.group};
	struct pool_bytes bytes = {0}, is_copied = {0};
	uint32_t number = (uint32_t)object->section_count;

	for (size_t i = 0; i < code->survey.count; i++) {
		const struct mark *mark = &code->survey.marks[i];
		struct symbol *symbol = &object->symbols[mark->symbol];
		uint64_t start, end;

		if (mark->kind != MARK_SYMBOL || symbol->type != STT_OBJECT ||
		    symbol->bind == STB_LOCAL)
			continue;
		symbol->section = number;
		start = mark->offset > bytes.size ? mark->offset : bytes.size;
		end = end_of_table(code, mark);
		end = end > start ? end : start;
		pool_append(object->pool, &bytes, NULL, start - bytes.size);
		pool_append(object->pool, &bytes, from.data + start, end - start);
		pool_append(object->pool, &is_copied, NULL, end - is_copied.size);
		memset(is_copied.data + start, true, end - start);
	}
	if (!bytes.data)
		return;
	copy.data = bytes.data;
	copy.header = (Elf64_Shdr){.sh_type = SHT_PROGBITS,
				   .sh_flags = SHF_ALLOC,
				   .sh_size = bytes.size,
				   .sh_addralign = from.header.sh_addralign};
	object_add_section(object, copy);
	for (size_t i = 0; i < from.relocation_count; i++)
		if (from.relocations[i].offset < bytes.size &&
		    is_copied.data[from.relocations[i].offset])
			object_add_relocation(object, number, from.relocations[i]);
}

/* Windows that overlap, as in a sequence for thread-local data, become one. */
static int add_window(struct draft *draft, const struct image_section *section,
		      struct image_window window, struct error *error)
{
	uint32_t end = window.offset + window.size;

	while (draft->window_count > section->first_window) {
		const struct image_window *last = &draft->windows[draft->window_count - 1];
		uint32_t start = last->offset < window.offset ? last->offset : window.offset;

		if (last->offset + last->size <= window.offset)
			break;
		if (last->offset + last->size > end)
			end = last->offset + last->size;
		if (end - start > UINT8_MAX)
			return object_damaged("its relocations overlap", error);
		window = (struct image_window){.offset = start, .size = (uint8_t)(end - start)};
		draft->window_count--;
	}
	POOL_PUSH(draft->pool, draft->windows, draft->window_count, window);
	return 0;
}

static int add_windows(struct draft *draft, const struct code *code, struct image_section *section,
		       struct error *error)
{
	const struct object *object = code->object;
	const struct section *from = &object->sections[code->section];
	const struct relocation *sorted = object_sorted_relocations(object, from);

	section->first_window = (uint32_t)draft->window_count;
	for (size_t i = 0; i < from->relocation_count; i++) {
		struct image_window window = x86_window(from, &sorted[i]);
		const char *target = object->symbols[sorted[i].symbol].name;

		if (window.kind != IMAGE_WINDOW_PLAIN)
			window.destructors = names_destructor_arguments(target);
		if (window.destructors)
			POOL_PUSH(draft->pool, draft->registrations, draft->registration_count,
				  reference_to(draft, target, code->member));
		if (window.size && add_window(draft, section, window, error) < 0)
			return -1;
	}
	section->window_count = (uint32_t)draft->window_count - section->first_window;
	return 0;
}

static void blank(const struct draft *draft, const struct code *code,
		  const struct image_section *section)
{
	struct section *stub = &code->object->sections[code->section];
	size_t size = section->slots + (size_t)section->slot_count * IMAGE_SLOT_SIZE;
	uint8_t *bytes = memset(pool_alloc(code->object->pool, size, 1), X86_TRAP, size);

	for (size_t i = 0; i < section->window_count; i++) {
		const struct image_window *window = &draft->windows[section->first_window + i];

		memcpy(bytes + window->offset, stub->data + window->offset, window->size);
	}
	stub->name = PROGRAM_MODULE_TEXT;
	stub->data = bytes;
	stub->header.sh_type = SHT_PROGBITS;
	stub->header.sh_size = size;
	stub->header.sh_entsize = 0;
	stub->header.sh_flags &= SHF_ALLOC | SHF_EXECINSTR | SHF_GNU_RETAIN;
	if (stub->header.sh_addralign < IMAGE_SLOT_SIZE)
		stub->header.sh_addralign = IMAGE_SLOT_SIZE;
}

/* A function that is never meant to be reached can have no byte, but an entry needs one. */
static bool ends_in_empty_function(const struct code *code)
{
	uint64_t size = code->object->sections[code->section].header.sh_size;

	for (size_t i = code->survey.count; i-- && code->survey.marks[i].offset == size;)
		if (survey_needs_slot(&code->object->symbols[code->survey.marks[i].symbol]))
			return true;
	return false;
}

static int convert_code(struct draft *draft, const struct code *code, struct error *error)
{
	const struct section *from = &code->object->sections[code->section];
	struct image_section section = {.size = (uint32_t)from->header.sh_size};

	section.code = (uint32_t)pool_append(draft->pool, &draft->bytes, from->data, section.size);
	if (ends_in_empty_function(code)) {
		pool_append(draft->pool, &draft->bytes, (uint8_t[]){X86_TRAP}, 1);
		section.size++;
	}
	section.slots = (section.size + X86_JUMP_SIZE + IMAGE_SLOT_SIZE - 1) / IMAGE_SLOT_SIZE *
			IMAGE_SLOT_SIZE;
	if (add_windows(draft, code, &section, error) < 0)
		return -1;
	twins_find(draft->functions, code);
	entries_add(draft, code, &section);
	copy_tables(code);
	blank(draft, code, &section);
	object_add_symbol(code->object,
			  (struct symbol){.name = pool_format(code->object->pool,
							      PROGRAM_MARKER_PREFIX "%s.%zu",
							      draft->tag, draft->section_count),
					  .section = code->section});
	POOL_PUSH(draft->pool, draft->sections, draft->section_count, section);
	draft->slot_count += section.slot_count;
	return 0;
}

static void mark_data(const struct draft *draft, struct object *object)
{
	const char *name = pool_format(object->pool,
				       PROGRAM_MARKER_PREFIX "%s." PROGRAM_MARKER_DATA, draft->tag);

	for (uint32_t i = 1; i < object->section_count; i++) {
		const struct section *section = &object->sections[i];
		bool is_tls = section->header.sh_flags & SHF_TLS;

		if (!section->dropped && section->relocation_count && !section_is_code(section) &&
		    !unwind_is_table(section))
			object_add_symbol(object,
					  (struct symbol){.name = name,
							  .size = section->header.sh_size,
							  .section = i,
							  .type = is_tls ? STT_TLS : STT_OBJECT});
	}
}

static void add_to_stub(struct draft *draft, const struct object *object, const char *member)
{
	struct pool_bytes file = object_write(object);

	for (size_t i = 1; i < object->symbol_count; i++) {
		const struct symbol *symbol = &object->symbols[i];

		if (symbol->bind != STB_LOCAL && !symbol->dropped && symbol_is_defined(symbol))
			archive_add_symbol(&draft->stub, symbol->name);
	}
	archive_add_member(&draft->stub, member, file.data, file.size);
}

int convert_member(struct draft *draft, struct object *object, const char *member,
		   struct error *error)
{
	struct code code = {.object = object, .member = member};
	struct survey *surveys;
	size_t section_count;

	if (prepare_sections(object, error) < 0)
		return -1;
	prepare_constructors(object);
	surveys = survey_object(object, error);
	if (!surveys)
		return -1;
	section_count = object->section_count;
	for (code.section = 1; code.section < section_count; code.section++) {
		const struct section *section = &object->sections[code.section];
		uint64_t size = section->header.sh_size;

		if (!section->dropped)
			note_references(draft, object, member, section);
		if (!section_is_code(section))
			continue;
		code.survey = surveys[code.section];
		if (convert_code(draft, &code, error) < 0)
			return -1;
		code.position += size;
	}
	mark_data(draft, object);
	add_to_stub(draft, object, member);
	return 0;
}
