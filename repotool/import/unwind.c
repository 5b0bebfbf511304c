#include "repotool/import/unwind.h"

#include <dwarf.h>
#include <string.h>

#include "repotool/import/x86.h"

/* Reads a section. Past the end it gives zeros, and remembers that. */
struct cursor {
	const struct section *section;
	uint64_t at;
	bool overran;
};

static uint64_t read_fixed(struct cursor *cursor, size_t size)
{
	const struct section *section = cursor->section;
	uint64_t value = 0;

	if (!section->data || cursor->at > section->header.sh_size ||
	    size > section->header.sh_size - cursor->at) {
		cursor->overran = true;
		return 0;
	}
	memcpy(&value, section->data + cursor->at, size);
	cursor->at += size;
	return value;
}

static uint64_t read_leb128(struct cursor *cursor)
{
	uint64_t value = 0, byte;
	size_t shift = 0;

	do {
		byte = read_fixed(cursor, 1);
		if (shift < 64)
			value |= (byte & 0x7f) << shift;
		shift += 7;
	} while (byte & 0x80);
	return value;
}

static uint64_t read_encoded(struct cursor *cursor, uint64_t encoding)
{
	switch (encoding & 0x7) {
	case DW_EH_PE_uleb128:
		return read_leb128(cursor);
	case DW_EH_PE_udata2:
		return read_fixed(cursor, 2);
	case DW_EH_PE_udata4:
		return read_fixed(cursor, 4);
	default:
		return read_fixed(cursor, 8);
	}
}

/* The language-specific data area: a header, then a table of calls and where each one lands. */
int unwind_read_landing_pads(struct pool *pool, const struct section *section, uint64_t offset,
			     struct unwind_frame *frame, struct error *error)
{
	struct cursor cursor = {.section = section, .at = offset};
	uint64_t encoding, size, start;

	if (read_fixed(&cursor, 1) != DW_EH_PE_omit)
		return error_set(error, ERROR_INVALID,
				 "an exception table keeps its landing pads apart from the "
				 "function; build the library without -fbasic-block-sections");
	if (read_fixed(&cursor, 1) != DW_EH_PE_omit)
		read_leb128(&cursor);
	encoding = read_fixed(&cursor, 1);
	size = read_leb128(&cursor);
	for (start = cursor.at; cursor.at - start < size && !cursor.overran;) {
		uint64_t pad;

		read_encoded(&cursor, encoding);
		read_encoded(&cursor, encoding);
		pad = read_encoded(&cursor, encoding);
		read_leb128(&cursor);
		if (pad)
			POOL_PUSH(pool, frame->landing_pads, frame->landing_pad_count,
				  frame->start + pad);
	}
	return cursor.overran ? object_damaged("an exception table is cut short", error) : 0;
}

/*
 * The relocations say all that the CIE would: the first is the function's start, and as wide as
 * the size that follows it; a second points to the exception table.
 */
static int read_frame(struct object *object, struct cursor cursor,
		      const struct relocation *relocations, size_t count, struct unwind *unwind,
		      struct error *error)
{
	const struct symbol *symbol = &object->symbols[relocations[0].symbol];
	size_t width = (size_t)x86_field_size(relocations[0].type);
	struct unwind_frame frame = {.section = symbol->section,
				     .start = symbol->value + (uint64_t)relocations[0].addend};

	if (relocations[0].offset != cursor.at ||
	    !section_is_code(&object->sections[frame.section]))
		return 0;
	cursor.at += width;
	frame.size = read_fixed(&cursor, width);
	symbol = &object->symbols[relocations[count > 1].symbol];
	if (count > 1 && unwind_read_landing_pads(object->pool, &object->sections[symbol->section],
						  symbol->value + (uint64_t)relocations[1].addend,
						  &frame, error) < 0)
		return -1;
	POOL_PUSH(object->pool, unwind->frames, unwind->frame_count, frame);
	return 0;
}

static int read_table(struct object *object, struct section *table, struct unwind *unwind,
		      struct error *error)
{
	struct relocation *sorted = object_sorted_relocations(object, table);
	struct cursor cursor = {.section = table};
	size_t next = 0;

	while (next < table->relocation_count) {
		uint64_t length = read_fixed(&cursor, 4), end;
		size_t first = next;

		if (length == UINT32_MAX)
			length = read_fixed(&cursor, 8);
		if (cursor.overran || length > table->header.sh_size - cursor.at)
			return object_damaged("its unwind table is cut short", error);
		end = cursor.at + length;
		while (next < table->relocation_count && sorted[next].offset < end)
			next++;
		/* A CIE has 0 here; its personality routine is a function like any other. */
		if (next > first && read_fixed(&cursor, 4) != 0) {
			if (read_frame(object, cursor, sorted + first, next - first, unwind,
				       error) < 0)
				return -1;
			object_refer_by_section(object, &sorted[first]);
		}
		cursor.at = end;
	}
	if (table->relocation_count)
		memcpy(table->relocations, sorted, table->relocation_count * sizeof(*sorted));
	return 0;
}

bool unwind_is_table(const struct section *section)
{
	return strcmp(section->name, ".eh_frame") == 0 || strcmp(section->name, ".sframe") == 0;
}

int unwind_read(struct object *object, struct unwind *unwind, struct error *error)
{
	*unwind = (struct unwind){0};
	for (size_t i = 1; i < object->section_count; i++) {
		struct section *section = &object->sections[i];

		if (!section->dropped && strcmp(section->name, ".eh_frame") == 0 &&
		    read_table(object, section, unwind, error) < 0)
			return -1;
	}
	return 0;
}
