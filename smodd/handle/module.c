#include "smodd/handle/module.h"

#include <sys/mman.h>

static struct module modules[PROGRAM_MODULES_MAX];
static uint32_t loaded_count;
static struct placed *placed; /* of the program's module text */
static size_t placed_count;
/* The first thread appends to these while workers read them. */
static struct module_text texts[1 + 2 * PROGRAM_MODULES_MAX];
static size_t text_count;

static bool fits(struct image_array array, size_t element_size, size_t image_size)
{
	return array.offset + (uint64_t)array.count * element_size <= image_size;
}

static bool is_whole(const struct image_header *header, size_t size, uint32_t function_count)
{
	return size >= sizeof(*header) &&
	       (header->magic == IMAGE_MAGIC || header->magic == IMAGE_ISOLATED_MAGIC ||
		header->magic == IMAGE_OBJECT_MAGIC) &&
	       fits(header->sections, sizeof(struct image_section), size) &&
	       fits(header->entries, sizeof(struct image_entry), size) &&
	       fits(header->windows, sizeof(struct image_window), size) &&
	       fits(header->names, sizeof(uint32_t), size) && fits(header->bytes, 1, size) &&
	       header->names.count == function_count;
}

bool module_load(int image_file)
{
	const struct admission *admission = &record->modules[loaded_count];
	size_t size;
	const struct image_header *header = heap_view(image_file, &size);
	const uint8_t *image = (const uint8_t *)header;

	if (!header || !is_whole(header, size, admission->function_count))
		return false;
	modules[loaded_count] = (struct module){
		.admission = admission,
		.index = loaded_count,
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
	return modules[loaded_count++].states;
}

uint32_t module_count(void)
{
	return loaded_count;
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

static uint64_t size_of(const struct image_section *section)
{
	return section->slots + (uint64_t)section->slot_count * IMAGE_SLOT_SIZE;
}

static const struct module_text *add_text(struct module_text text)
{
	texts[text_count] = text;
	return &texts[__atomic_fetch_add(&text_count, 1, __ATOMIC_RELEASE)];
}

static bool place_one(struct module *module, const struct program_note *note, uint64_t text)
{
	const struct program_module *linked = &note->modules[module->index];
	const uint32_t *places = (const uint32_t *)((const uint8_t *)note + linked->places);

	if (module->image->magic != IMAGE_MAGIC || linked->section_count != module->section_count ||
	    linked->places + 4UL * linked->section_count > note->size)
		return false;
	for (uint32_t i = 0; i < module->section_count; i++) {
		const struct image_section *section = &module->sections[i];
		uint64_t start = text + places[i];

		if (places[i] != PROGRAM_NOT_LINKED)
			placed[placed_count++] =
				(struct placed){{start, start + size_of(section)}, module, section};
	}
	return true;
}

const struct module_text *module_place(const struct program_note *note, struct span text)
{
	uint64_t end = text.start + HEAD_SIZE;
	size_t most = 0;

	for (uint32_t i = 0; i < loaded_count; i++)
		most += modules[i].section_count;
	placed = heap_allocate(most * sizeof(*placed));
	if (!placed || note->module_count != loaded_count ||
	    sizeof(*note) + loaded_count * sizeof(note->modules[0]) > note->size)
		return NULL;
	for (uint32_t i = 0; i < loaded_count; i++)
		if (!place_one(&modules[i], note, text.start))
			return NULL;
	sort_placed();
	for (size_t i = 0; i < placed_count; end = placed[i++].span.end)
		if (placed[i].span.start < end || placed[i].span.start % IMAGE_SLOT_SIZE)
			return NULL;
	return end <= text.end
		       ? add_text((struct module_text){text, text.start, placed, placed_count})
		       : NULL;
}

const struct module_text *module_place_object(uint32_t number, struct span added, struct span code)
{
	static struct placed pairs[PROGRAM_MODULES_MAX][2];
	struct module *module = &modules[number];
	struct placed *pair = pairs[number];
	uint64_t start = added.start + HEAD_SIZE;

	if (module->image->magic != IMAGE_OBJECT_MAGIC || module->section_count != 2 ||
	    pair->module || size_of(&module->sections[0]) > added.end - start ||
	    size_of(&module->sections[1]) != span_size(code))
		return NULL;
	for (uint32_t i = 0; i < module->entry_count; i++)
		if (module->entries[i].flags & IMAGE_ENTRY_EXPORTED)
			module->states[i] |= ENTRY_TAKEN;
	pair[0] = (struct placed){
		{start, start + size_of(module->sections)}, module, module->sections};
	pair[1] = (struct placed){code, module, module->sections + 1};
	add_text((struct module_text){added, added.start, pair, 1});
	return add_text((struct module_text){code, added.start, pair + 1, 1}) - 1;
}

const struct module_text *module_text_at(uint64_t address)
{
	size_t count = __atomic_load_n(&text_count, __ATOMIC_ACQUIRE);

	for (size_t i = 0; i < count; i++)
		if (span_has(texts[i].span, address))
			return &texts[i];
	return NULL;
}

void module_lock_texts(void)
{
	for (size_t i = 0; i < text_count; i++)
		SYS(mlock2, texts[i].span.start, span_size(texts[i].span), MLOCK_ONFAULT);
}

const struct placed *module_section_at(uint64_t address)
{
	const struct module_text *text = module_text_at(address);
	size_t low = 0, high = text ? text->placed_count : 0;

	while (low < high) {
		size_t middle = (low + high) / 2;

		if (address < text->placed[middle].span.start)
			high = middle;
		else if (address >= text->placed[middle].span.end)
			low = middle + 1;
		else
			return &text->placed[middle];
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
