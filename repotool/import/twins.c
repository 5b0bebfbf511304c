#include "repotool/import/twins.h"

#include <stdlib.h>
#include <string.h>

#define SUFFIX "64"
#define FIELD_SIZE 4

struct pair {
	const struct section *section;
	const struct relocation *relocations; /* sorted */
	const struct symbol *first, *second;
};

static int against_offset(const void *key, const void *element)
{
	uint64_t offset = *(const uint64_t *)key;
	const struct relocation *relocation = element;

	return (offset > relocation->offset) - (offset < relocation->offset);
}

static const struct relocation *relocation_at(const struct pair *pair, uint64_t offset)
{
	return bsearch(&offset, pair->relocations, pair->section->relocation_count,
		       sizeof(*pair->relocations), against_offset);
}

static bool same_relocation(const struct pair *pair, uint64_t at)
{
	const struct relocation *a = relocation_at(pair, pair->first->value + at);
	const struct relocation *b = relocation_at(pair, pair->second->value + at);

	if (!a || !b)
		return a == b;
	return a->type == b->type && a->symbol == b->symbol && a->addend == b->addend;
}

/* Are these two distances that lead to one place? */
static bool same_target(const struct pair *pair, uint64_t at)
{
	uint32_t a, b;

	if (pair->first->size - at < FIELD_SIZE)
		return false;
	memcpy(&a, pair->section->data + pair->first->value + at, FIELD_SIZE);
	memcpy(&b, pair->section->data + pair->second->value + at, FIELD_SIZE);
	return (uint32_t)(a + pair->first->value) == (uint32_t)(b + pair->second->value);
}

static bool same_code(const struct pair *pair)
{
	const uint8_t *code = pair->section->data;
	uint64_t size = pair->first->size, end = pair->section->header.sh_size;

	if (!size || size != pair->second->size || size > end - pair->first->value ||
	    size > end - pair->second->value)
		return false;
	for (uint64_t at = 0; at < size; at++) {
		if (same_target(pair, at))
			at += FIELD_SIZE - 1;
		else if (code[pair->first->value + at] != code[pair->second->value + at] ||
			 !same_relocation(pair, at))
			return false;
	}
	return true;
}

static int by_name(const void *left, const void *right)
{
	return strcmp(((const struct symbol *)left)->name, ((const struct symbol *)right)->name);
}

void twins_find(struct functions *functions, const struct code *code)
{
	const struct object *object = code->object;
	struct pair pair = {.section = &object->sections[code->section]};
	struct symbol *globals = NULL;
	size_t count = 0;

	for (size_t i = 0; i < code->survey.count; i++) {
		const struct symbol *symbol = &object->symbols[code->survey.marks[i].symbol];

		if (symbol->type == STT_FUNC && symbol->bind != STB_LOCAL)
			POOL_PUSH(object->pool, globals, count, *symbol);
	}
	if (count < 2)
		return;
	qsort(globals, count, sizeof(*globals), by_name);
	pair.relocations = object_sorted_relocations(object, pair.section);
	for (size_t i = 0; i < count; i++) {
		struct symbol twin = {
			.name = pool_format(object->pool, "%s" SUFFIX, globals[i].name)};

		pair.first = &globals[i];
		pair.second = bsearch(&twin, globals, count, sizeof(*globals), by_name);
		if (pair.second && same_code(&pair))
			functions_add_variant(functions, pair.first->name, pair.second->name);
	}
}
