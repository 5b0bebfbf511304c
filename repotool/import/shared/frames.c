#include "repotool/import/shared/frames.h"

#include <stdlib.h>
#include <string.h>

/* How a description begins if its addresses are relative and of 32 bits, as the table's are. */
struct description {
	uint32_t length, common;
	int32_t start;
	uint32_t size;
};

#define AUGMENTATION_AT 9
#define AUGMENTATION_MAX 6

/* The address of the exception table, or 0. */
static uint64_t find_exceptions(const struct library *library, uint64_t at,
				const struct description *description)
{
	const char *letters = library_at(library, at + 4 - description->common + AUGMENTATION_AT,
					 AUGMENTATION_MAX, 1);
	const uint8_t *data =
		library_at(library, at + sizeof(*description), 1 + sizeof(int32_t), 1);
	int32_t distance;

	if (!letters || !data || *data < sizeof(distance) ||
	    !memchr(letters, 'L', strnlen(letters, AUGMENTATION_MAX)))
		return 0;
	memcpy(&distance, data + 1, sizeof(distance));
	return distance ? at + sizeof(*description) + 1 + (uint64_t)distance : 0;
}

static int read_frame(const struct library *library, struct frames *frames, struct frame_row row,
		      struct error *error)
{
	uint64_t at = frames->address + (uint64_t)row.description, exceptions;
	const struct description *description = library_at(library, at, sizeof(*description), 4);
	struct unwind_frame frame = {.start = frames->address + (uint64_t)row.start};
	const Elf64_Phdr *segment;

	if (!description)
		return object_damaged("its unwind table is cut short", error);
	frame.size = description->size;
	exceptions = find_exceptions(library, at, description);
	segment = library_segment_at(library, exceptions);
	if (segment &&
	    unwind_read_landing_pads(library->pool,
				     &(struct section){.header.sh_size = segment->p_filesz,
						       .data = library->bytes + segment->p_offset},
				     exceptions - segment->p_vaddr, &frame, error) < 0)
		return -1;
	POOL_PUSH(library->pool, frames->unwind.frames, frames->unwind.frame_count, frame);
	return 0;
}

int frames_read(const struct library *library, struct frames *frames, struct error *error)
{
	static const uint8_t form[] = FRAME_TABLE_FORM;
	const struct frame_table *table;

	*frames = (struct frames){0};
	for (size_t i = 0; i < library->header.e_phnum; i++)
		if (library->segments[i].p_type == PT_GNU_EH_FRAME)
			frames->address = library->segments[i].p_vaddr;
	if (!frames->address)
		return 0;
	table = library_at(library, frames->address, sizeof(*table), 4);
	if (!table || memcmp(table->form, form, sizeof(form)) != 0 ||
	    !library_at(library, frames->address,
			sizeof(*table) + table->count * sizeof(table->rows[0]), 4))
		return object_damaged("its .eh_frame_hdr has no search table", error);
	frames->table = table;
	for (size_t i = 0; i < table->count; i++)
		if (read_frame(library, frames, table->rows[i], error) < 0)
			return -1;
	return 0;
}

static int by_range(const void *key, const void *element)
{
	const struct unwind_frame *frame = element;
	uint64_t address = *(const uint64_t *)key;

	return address < frame->start ? -1 : address - frame->start >= frame->size;
}

const struct unwind_frame *frames_find(const struct frames *frames, uint64_t address)
{
	if (!frames->unwind.frame_count)
		return NULL;
	return bsearch(&address, frames->unwind.frames, frames->unwind.frame_count,
		       sizeof(*frames->unwind.frames), by_range);
}
