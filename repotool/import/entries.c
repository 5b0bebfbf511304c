#include "repotool/import/entries.h"

#include <inttypes.h>

#include "repotool/import/x86.h"

/* The marks that share one offset. */
struct place {
	const struct mark *marks, *end;
	uint32_t offset;
	uint64_t size; /* of the function that starts here, if that is known */
	bool starts_function, is_data, is_label, is_target, resumes;
	bool has_slot, has_resolver, runs_once;
	const char *ifunc_name; /* a global one, if there is any */
};

struct walk {
	struct draft *draft;
	const struct code *code;
	struct image_section *section;
	const struct relocation *relocations; /* sorted */
	size_t next_relocation;
	uint64_t covered; /* the end of the functions that are known so far */
	struct image_entry *points;
	size_t point_count;
};

static struct symbol *symbol_of(const struct walk *walk, const struct mark *mark)
{
	return mark->kind == MARK_SYMBOL ? &walk->code->object->symbols[mark->symbol] : NULL;
}

static void note_symbol(struct place *place, const struct symbol *symbol)
{
	place->runs_once |= symbol->runs_once;
	place->has_resolver |= symbol->type == STT_GNU_IFUNC;
	place->has_slot |= symbol->type == STT_FUNC && symbol->bind != STB_LOCAL;
	place->starts_function |= symbol->type == STT_FUNC || symbol->type == STT_GNU_IFUNC;
	if (symbol->type == STT_GNU_IFUNC && symbol->bind != STB_LOCAL)
		place->ifunc_name = symbol->name;
	place->is_data |= symbol->type == STT_OBJECT;
	place->is_label |= symbol->type == STT_NOTYPE && symbol->bind != STB_LOCAL;
}

static struct place read_place(const struct walk *walk, const struct mark *first)
{
	const struct mark *last = walk->code->survey.marks + walk->code->survey.count;
	struct place place = {.marks = first, .end = first, .offset = (uint32_t)first->offset};

	for (; place.end < last && place.end->offset == first->offset; place.end++) {
		const struct mark *mark = place.end;

		if (mark->size > place.size)
			place.size = mark->size;
		place.starts_function |= mark->kind == MARK_FRAME;
		place.is_target |= mark->kind == MARK_TARGET;
		place.resumes |= mark->kind == MARK_RESUME;
		if (mark->kind == MARK_SYMBOL)
			note_symbol(&place, symbol_of(walk, mark));
	}
	return place;
}

/* A function with the place's symbols: those of a resolver, or else those of plain code. */
static uint32_t add_function(struct walk *walk, const struct place *place, bool of_resolver)
{
	struct functions *functions = walk->draft->functions;
	uint32_t id = functions_add(functions, walk->code->member);
	bool named = false;

	for (const struct mark *mark = place->marks; mark < place->end; mark++) {
		const struct symbol *symbol = symbol_of(walk, mark);

		if (!symbol || !*symbol->name)
			continue;
		if (of_resolver ? symbol->type == STT_GNU_IFUNC
				: symbol->type == STT_FUNC || symbol->type == STT_NOTYPE) {
			functions_add_symbol(functions, id, symbol);
			named = true;
		}
	}
	if (!named) {
		struct symbol made_up = {.name = pool_format(walk->code->object->pool,
							     "%s+0x%" PRIx64, walk->code->member,
							     walk->code->position + place->offset)};

		functions_add_symbol(functions, id, &made_up);
	}
	return id;
}

/* Moves the place's symbols of one type to a new slot. */
static void add_slot(struct walk *walk, const struct place *place, uint8_t type,
		     struct image_entry entry)
{
	struct draft *draft = walk->draft;

	for (const struct mark *mark = place->marks; mark < place->end; mark++) {
		struct symbol *symbol = symbol_of(walk, mark);

		if (!symbol || symbol->type != type || !survey_needs_slot(symbol))
			continue;
		symbol->value = walk->section->slots + walk->section->slot_count * IMAGE_SLOT_SIZE;
		symbol->size = IMAGE_SLOT_SIZE;
		symbol->type = STT_FUNC;
	}
	entry.offset = place->offset;
	POOL_PUSH(draft->pool, draft->entries, draft->entry_count, entry);
	walk->section->slot_count++;
}

/* A rule on an IFUNC must also hold for the functions among which its resolver chooses. */
static void add_variants(struct walk *walk, const struct place *place)
{
	const struct object *object = walk->code->object;
	const struct section *code = &object->sections[walk->code->section];

	for (; place->ifunc_name && walk->next_relocation < code->relocation_count;
	     walk->next_relocation++) {
		const struct relocation *relocation = &walk->relocations[walk->next_relocation];
		const struct symbol *symbol = &object->symbols[relocation->symbol];

		if (relocation->offset >= place->offset + place->size)
			break;
		if (relocation->offset >= place->offset && symbol->bind != STB_LOCAL &&
		    x86_window(code, relocation).kind == IMAGE_WINDOW_PLAIN)
			functions_add_variant(walk->draft->functions, place->ifunc_name,
					      symbol->name);
	}
}

static void add_point(struct walk *walk, struct image_entry point)
{
	if (point.offset < walk->section->size)
		POOL_PUSH(walk->code->object->pool, walk->points, walk->point_count, point);
}

/* An address inside a known function is a label of its own, such as a computed goto's. */
static bool is_handed_out(const struct walk *walk, const struct place *place)
{
	if (place->offset >= walk->section->size)
		return false;
	if (place->is_label)
		return true;
	return place->is_target &&
	       (place->starts_function || (!place->is_data && place->offset >= walk->covered));
}

static void add_place(struct walk *walk, const struct place *place)
{
	struct image_entry entry = {.offset = place->offset, .function = IMAGE_NO_FUNCTION};
	bool is_point = is_handed_out(walk, place);

	if (place->runs_once) {
		entry.kind = IMAGE_ENTRY_ONCE;
		add_slot(walk, place, STT_FUNC, entry);
		return;
	}
	if (place->has_slot || is_point)
		entry.function = add_function(walk, place, false);
	if (place->has_slot)
		add_slot(walk, place, STT_FUNC, entry);
	if (!is_point && place->resumes)
		entry = (struct image_entry){place->offset, IMAGE_NO_FUNCTION, IMAGE_ENTRY_RESUME,
					     0};
	if (is_point || place->resumes)
		add_point(walk, entry);
	if (place->has_resolver) {
		uint32_t id = add_function(walk, place, true);

		add_variants(walk, place);
		add_slot(walk, place, STT_GNU_IFUNC,
			 (struct image_entry){.function = id, .flags = IMAGE_ENTRY_IFUNC});
	}
}

void entries_add(struct draft *draft, const struct code *code, struct image_section *section)
{
	struct walk walk = {
		.draft = draft,
		.code = code,
		.section = section,
		.relocations = object_sorted_relocations(code->object,
							 &code->object->sections[code->section]),
	};

	section->first_entry = (uint32_t)draft->entry_count;
	for (size_t next = 0; next < code->survey.count;) {
		struct place place = read_place(&walk, &code->survey.marks[next]);

		add_place(&walk, &place);
		if (place.offset + place.size > walk.covered)
			walk.covered = place.offset + place.size;
		next += (size_t)(place.end - place.marks);
	}
	for (size_t i = 0; i < walk.point_count; i++)
		POOL_PUSH(draft->pool, draft->entries, draft->entry_count, walk.points[i]);
	section->point_count = (uint32_t)walk.point_count;
}
