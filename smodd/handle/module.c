#include "smodd/handle/module.h"

struct span module_text;

static struct module modules[PROGRAM_MODULES_MAX];
static uint32_t module_count;
static struct placed *placed;
static size_t placed_count;

static bool fits(struct image_array array, size_t element_size, size_t image_size)
{
	return array.offset + (uint64_t)array.count * element_size <= image_size;
}

static bool is_whole(const struct image_header *header, size_t size, uint32_t function_count)
{
	return size >= sizeof(*header) &&
	       (header->magic == IMAGE_MAGIC || header->magic == IMAGE_ISOLATED_MAGIC) &&
	       fits(header->sections, sizeof(struct image_section), size) &&
	       fits(header->entries, sizeof(struct image_entry), size) &&
	       fits(header->windows, sizeof(struct image_window), size) &&
	       fits(header->names, sizeof(uint32_t), size) && fits(header->bytes, 1, size) &&
	       header->names.count == function_count;
}

bool module_load(int image_file)
{
	const struct admission *admission = &record->modules[module_count];
	size_t size;
	const struct image_header *header = heap_view(image_file, &size);
	const uint8_t *image = (const uint8_t *)header;

	if (!header || !is_whole(header, size, admission->function_count))
		return false;
	modules[module_count] = (struct module){
		.admission = admission,
		.index = module_count,
		.image = header,
		.sections = (const struct image_section *)(image + header->sections.offset),
		.entries = (const struct image_entry *)(image + header->entries.offset),
		.windows = (const struct image_window *)(image + header->windows.offset),
		.names = (const uint32_t *)(image + header->names.offset),
		.bytes = image + header->bytes.offset,
		.section_count = header->sections.count,
		.entry_count = header->entries.count,
		.states = heap_allocate(header->entries.count),
	};
	return modules[module_count++].states;
}

const struct module *module_first(void)
{
	return modules;
}

const char *module_function_name(const struct module *module, uint32_t function)
{
	return (const char *)module->bytes + module->names[function];
}

static void sort_placed(void)
{
	for (size_t gap = placed_count; gap > 1;) {
		gap = gap < 5 ? 1 : gap * 5 / 11;
		for (size_t i = gap; i < placed_count; i++) {
			struct placed moving = placed[i];
			size_t j = i;

			for (; j >= gap && placed[j - gap].span.start > moving.span.start; j -= gap)
				placed[j] = placed[j - gap];
			placed[j] = moving;
		}
	}
}

static bool place_one(struct module *module, const struct program_note *note)
{
	const struct program_module *linked = &note->modules[module->index];
	const uint32_t *places = (const uint32_t *)((const uint8_t *)note + linked->places);

	if (linked->section_count != module->section_count ||
	    linked->places + 4UL * linked->section_count > note->size)
		return false;
	for (uint32_t i = 0; i < module->section_count; i++) {
		const struct image_section *section = &module->sections[i];
		uint64_t start = module_text.start + places[i];
		uint64_t size = section->slots + (uint64_t)section->slot_count * IMAGE_SLOT_SIZE;

		if (places[i] != PROGRAM_NOT_LINKED)
			placed[placed_count++] =
				(struct placed){{start, start + size}, module, section};
	}
	return true;
}

const struct placed *module_place(const struct program_note *note, size_t *count)
{
	uint64_t end = module_text.start + HEAD_SIZE;
	size_t most = 0;

	for (uint32_t i = 0; i < module_count; i++)
		most += modules[i].section_count;
	placed = heap_allocate(most * sizeof(*placed));
	if (!placed || note->module_count != module_count ||
	    sizeof(*note) + module_count * sizeof(note->modules[0]) > note->size)
		return NULL;
	for (uint32_t i = 0; i < module_count; i++)
		if (!place_one(&modules[i], note))
			return NULL;
	sort_placed();
	for (size_t i = 0; i < placed_count; end = placed[i++].span.end)
		if (placed[i].span.start < end || placed[i].span.start % IMAGE_SLOT_SIZE)
			return NULL;
	*count = placed_count;
	return end <= module_text.end ? placed : NULL;
}

const struct placed *module_section_at(uint64_t address)
{
	size_t low = 0, high = placed_count;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (address < placed[middle].span.start)
			high = middle;
		else if (address >= placed[middle].span.end)
			low = middle + 1;
		else
			return &placed[middle];
	}
	return NULL;
}

static const struct image_entry *find_point(const struct image_entry *points, size_t count,
					    uint64_t offset)
{
	while (count) {
		const struct image_entry *middle = points + count / 2;

		if (middle->offset == offset)
			return middle;
		if (middle->offset < offset) {
			points = middle + 1;
			count--;
		}
		count /= 2;
	}
	return NULL;
}

bool module_find_door(uint64_t address, struct door *door)
{
	const struct placed *where = module_section_at(address);
	const struct image_section *section;
	const struct image_entry *entry;
	uint64_t offset;

	if (!where)
		return false;
	section = where->section;
	offset = address - where->span.start;
	entry = where->module->entries + section->first_entry;
	if (offset >= section->slots) {
		entry += (offset - section->slots) / IMAGE_SLOT_SIZE;
		door->way = offset % IMAGE_SLOT_SIZE;
		door->slot = address - door->way;
	} else {
		entry = find_point(entry + section->slot_count, section->point_count, offset);
		door->way = SLOT_NONE;
		door->slot = 0;
	}
	if (!entry)
		return false;
	door->module = where->module;
	door->entry = entry;
	door->state = where->module->states + (entry - where->module->entries);
	door->code = where->span.start + entry->offset;
	door->target = entry->flags & IMAGE_ENTRY_IFUNC ? door->slot + SLOT_RESOLVED : door->code;
	return true;
}
