#include "repotool/import/survey.h"

#include <stdlib.h>

#include "repotool/import/names.h"
#include "repotool/import/unwind.h"
#include "repotool/import/x86.h"

struct surveyor {
	struct object *object;
	struct survey *surveys;
};

bool survey_needs_slot(const struct symbol *symbol)
{
	return symbol->runs_once || symbol->type == STT_GNU_IFUNC ||
	       (symbol->type == STT_FUNC && symbol->bind != STB_LOCAL);
}

int64_t survey_distance(const struct section *section, const struct relocation *relocation)
{
	/* An instruction counts from its end, which for a branch or a lea is the field's. */
	if (x86_is_relative(relocation->type) && section_is_code(section))
		return (int64_t)((uint64_t)relocation->addend +
				 (uint64_t)x86_field_size(relocation->type));
	if (x86_is_relative(relocation->type) || x86_is_absolute(relocation->type))
		return relocation->addend;
	return 0;
}

static void add_mark(struct surveyor *surveyor, size_t section, struct mark mark)
{
	const struct section *code = &surveyor->object->sections[section];
	struct survey *survey = &surveyor->surveys[section];

	if (!section_is_code(code) || mark.offset > code->header.sh_size)
		return;
	if (mark.size > code->header.sh_size - mark.offset)
		mark.size = code->header.sh_size - mark.offset;
	POOL_PUSH(surveyor->object->pool, survey->marks, survey->count, mark);
}

static void add_place(struct surveyor *surveyor, size_t section, enum mark_kind kind,
		      uint64_t offset)
{
	add_mark(surveyor, section, (struct mark){.kind = kind, .offset = offset});
}

static int mark_frames(struct surveyor *surveyor, struct error *error)
{
	struct unwind unwind;

	if (unwind_read(surveyor->object, &unwind, error) < 0)
		return -1;
	for (size_t i = 0; i < unwind.frame_count; i++) {
		const struct unwind_frame *frame = &unwind.frames[i];

		add_mark(surveyor, frame->section,
			 (struct mark){
				 .kind = MARK_FRAME, .offset = frame->start, .size = frame->size});
		for (size_t pad = 0; pad < frame->landing_pad_count; pad++)
			add_place(surveyor, frame->section, MARK_RESUME, frame->landing_pads[pad]);
	}
	return 0;
}

static void mark_symbols(struct surveyor *surveyor)
{
	for (uint32_t i = 1; i < surveyor->object->symbol_count; i++) {
		const struct symbol *symbol = &surveyor->object->symbols[i];
		bool is_function = symbol->type == STT_FUNC || symbol->type == STT_GNU_IFUNC;

		if (symbol->type != STT_SECTION)
			add_mark(surveyor, symbol->section,
				 (struct mark){.kind = MARK_SYMBOL,
					       .offset = symbol->value,
					       .size = is_function ? symbol->size : 0,
					       .symbol = i});
	}
}

/* A short branch could not reach the slot, and a place inside a function is not in it. */
static bool means_body(const struct section *section, const struct relocation *relocation,
		       const struct symbol *symbol)
{
	return symbol->type == STT_FUNC && !symbol->runs_once &&
	       (survey_distance(section, relocation) != 0 || relocation->type == R_X86_64_PC8 ||
		relocation->type == R_X86_64_PC16);
}

/* Relative fields in data are the jump tables of switch statements, which stay in the module. */
static bool takes_address(const struct section *section, const struct relocation *relocation)
{
	if (!section_is_code(section))
		return !x86_is_relative(relocation->type);
	return x86_window(section, relocation).kind == IMAGE_WINDOW_PLAIN;
}

static void mark_relocation(struct surveyor *surveyor, size_t number, struct relocation *relocation)
{
	struct object *object = surveyor->object;
	const struct section *section = &object->sections[number];
	struct symbol symbol = object->symbols[relocation->symbol];
	uint64_t target = symbol.value + (uint64_t)survey_distance(section, relocation);

	if (section_is_code(section) && x86_is_call(section, relocation) &&
	    names_returns_twice(symbol.name))
		add_place(surveyor, number, MARK_RESUME, relocation->offset + sizeof(int32_t));
	if (relocation->type == R_X86_64_NONE ||
	    !section_is_code(&object->sections[symbol.section]))
		return;
	if (survey_needs_slot(&symbol)) {
		if (!means_body(section, relocation, &symbol))
			return;
		object_refer_by_section(object, relocation);
	}
	if (!unwind_is_table(section) && takes_address(section, relocation))
		add_place(surveyor, symbol.section, MARK_TARGET, target);
}

/*
 * Within one section the assembler leaves no relocation. Bytes that only look like a lea do no
 * harm unless they also point at the start of a function, which then needs a rule for nothing.
 */
static void mark_leas(struct surveyor *surveyor, size_t number)
{
	const struct section *code = &surveyor->object->sections[number];
	const struct relocation *sorted = object_sorted_relocations(surveyor->object, code);
	size_t next = 0;
	int32_t distance;

	for (uint64_t end = X86_LEA_SIZE; end <= code->header.sh_size; end++) {
		uint64_t field = end - sizeof(distance);

		if (!x86_read_lea(code->data + end - X86_LEA_SIZE, &distance))
			continue;
		while (next < code->relocation_count && sorted[next].offset < field)
			next++;
		if (next == code->relocation_count || sorted[next].offset != field)
			add_place(surveyor, number, MARK_TARGET, end + (uint64_t)(int64_t)distance);
	}
}

static int by_place(const void *left, const void *right)
{
	const struct mark *a = left, *b = right;

	if (a->offset != b->offset)
		return a->offset < b->offset ? -1 : 1;
	return (a->symbol > b->symbol) - (a->symbol < b->symbol);
}

struct survey *survey_object(struct object *object, struct error *error)
{
	struct surveyor surveyor = {
		object, pool_alloc(object->pool, object->section_count, sizeof(struct survey))};

	if (mark_frames(&surveyor, error) < 0)
		return NULL;
	mark_symbols(&surveyor);
	for (size_t i = 1; i < object->section_count; i++) {
		struct section *section = &object->sections[i];

		for (size_t r = 0; !section->dropped && r < section->relocation_count; r++)
			mark_relocation(&surveyor, i, &section->relocations[r]);
		if (section_is_code(section))
			mark_leas(&surveyor, i);
	}
	for (size_t i = 1; i < object->section_count; i++)
		if (surveyor.surveys[i].count)
			qsort(surveyor.surveys[i].marks, surveyor.surveys[i].count,
			      sizeof(struct mark), by_place);
	return surveyor.surveys;
}
