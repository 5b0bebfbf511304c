#include "smodd/handle/layout.h"

#include <sys/mman.h>

#include "kernel/fill.h"
#include "smodd/handle/backend.h"
#include "smodd/handle/code.h"
#include "smodd/handle/module.h"
#include "smodd/handle/route.h"

#define NOTE_SIZE_MAX (64UL << 20)
#define PLT_STEP 8

#define RUNNABLE (PROT_READ | PROT_EXEC)

static const char damaged[] = "the program's note does not fit its modules; link it again";
static const char no_room[] = "the handle cannot map the program's code; check its memory limits";

static int32_t distance_at(const uint8_t *field)
{
	int32_t distance;

	__builtin_memcpy(&distance, field, sizeof(distance));
	return distance;
}

static void aim(uint8_t *field, uint64_t target)
{
	int32_t distance = (int32_t)(target - ((uint64_t)field + 4));

	__builtin_memcpy(field, &distance, sizeof(distance));
}

/* The linker aimed every branch at a slot. A module's calls to itself go straight to the code. */
static void redirect(const struct placed *where, const struct image_window *window)
{
	uint8_t *end = (uint8_t *)where->span.start + window->offset + window->size;
	uint8_t *field = end - 4;
	bool indirect = false;
	struct door door;
	uint64_t target;

	if (window->kind == IMAGE_WINDOW_GOT_BRANCH) {
		indirect = end[-6] == 0xff;
		/* The linker has made it direct, with a byte of padding before or after. */
		if (end[-6] == 0xe8 || end[-6] == 0xe9)
			field--;
	}
	target = (uint64_t)field + 4 + (uint64_t)(int64_t)distance_at(field);
	if (!indirect && span_has(module_text, target) && module_find_door(target, &door) &&
	    door.way == SLOT_ADDRESS) {
		target = door.module == where->module ? door.target : target + SLOT_FOREIGN;
		aim(field, target);
	}

	target = window->destructors ? route_registrar(target, indirect, window->destructors) : 0;
	if (target && indirect) {
		end[-5] = end[-5] == 0x15 ? 0xe8 : 0xe9;
		end[-6] = 0x90;
	}
	if (target)
		aim(field, target);
}

static void lay_section(const struct placed *where, const uint8_t *linked)
{
	const struct image_section *section = where->section;
	const struct module *module = where->module;
	const struct image_window *windows = module->windows + section->first_window;
	uint8_t *code = (uint8_t *)where->span.start;

	memcpy(code, module->bytes + section->code, section->size);
	for (uint32_t i = 0; i < section->window_count; i++) {
		const struct image_window *window = &windows[i];

		if (window->size == 4)
			__builtin_memcpy(code + window->offset, linked + window->offset, 4);
		else
			memcpy(code + window->offset, linked + window->offset, window->size);
	}
	for (uint32_t i = 0; i < section->window_count; i++)
		if (windows[i].kind != IMAGE_WINDOW_PLAIN)
			redirect(where, &windows[i]);

	/* While only the module knows a slot's address, a call there is a call to itself. */
	for (uint64_t slot = where->span.start + section->slots; slot < where->span.end;
	     slot += IMAGE_SLOT_SIZE) {
		struct door door;

		if (module_find_door(slot, &door) && !(*door.state & ENTRY_TAKEN) &&
		    door.entry->kind != IMAGE_ENTRY_ONCE)
			site_make_jump(slot, door.target, (uint8_t *)slot);
	}
}

static bool note_taken(const struct program_note *note)
{
	const uint32_t *places = (const uint32_t *)((const uint8_t *)note + note->taken);

	if (note->taken + 4UL * note->taken_count > note->size)
		return false;
	for (uint32_t i = 0; i < note->taken_count; i++) {
		struct door door;

		if (module_find_door(module_text.start + places[i], &door))
			*door.state |= ENTRY_TAKEN;
	}
	return true;
}

/* Private pages of fill, to be written and then made to run. */
static bool open_pages(struct span pages)
{
	if (SYS(mmap, pages.start, span_size(pages), PROT_READ | PROT_WRITE,
		MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_POPULATE, -1, 0) < 0)
		return false;
	memset((void *)pages.start, FILL_BYTE, span_size(pages));
	return true;
}

static bool finish_pages(struct span pages, const uint8_t *linked)
{
	SYS(munmap, linked, span_size(pages));
	return !SYS(mprotect, pages.start, span_size(pages), RUNNABLE);
}

void layout_lock_text(void)
{
	SYS(mlock2, module_text.start, span_size(module_text), MLOCK_ONFAULT);
}

static const char *lay_modules(const struct program_note *note)
{
	size_t count = 0;
	const struct placed *placed = module_place(note, &count);
	const uint8_t *linked = backend_view_linked(module_text);

	if (!placed || !note_taken(note))
		return damaged;
	if (!linked || !open_pages(module_text))
		return no_room;
	layout_lock_text();
	for (size_t i = 0; i < count; i++)
		lay_section(&placed[i], linked + (placed[i].span.start - module_text.start));
	return finish_pages(module_text, linked) ? NULL : no_room;
}

/* Modules reach the C library through the PLT. Only its jumps are taken over, never other code. */
static bool lay_plt(struct span plt)
{
	static const uint8_t endbr64[] = {0xf3, 0x0f, 0x1e, 0xfa};
	struct span pages = {page_down(plt.start), page_up(plt.end)};
	const uint8_t *linked = backend_view_linked(pages);

	if (!linked || !open_pages(pages))
		return false;
	for (uint64_t at = plt.start; at + PLT_STEP <= plt.end; at += PLT_STEP) {
		const uint8_t *entry = linked + (at - pages.start), *jump = entry;
		uint8_t *ours = (uint8_t *)at;

		if (at + 2UL * PLT_STEP <= plt.end && !memcmp(jump, endbr64, sizeof(endbr64)))
			jump += sizeof(endbr64);
		jump += *jump == 0xf2; /* bnd */
		if (jump[0] != 0xff || jump[1] != 0x25)
			continue;
		ours[0] = 0xff;
		ours[1] = 0x25;
		aim(ours + 2, at + (uint64_t)(jump + 6 - entry + distance_at(jump + 2)));
		at += jump + 6 - entry > PLT_STEP ? PLT_STEP : 0;
	}
	return finish_pages(pages, linked);
}

static const struct program_note *copy_note(struct span span)
{
	size_t size = span_size(span);
	struct program_note *note = size <= NOTE_SIZE_MAX ? heap_allocate(size) : NULL;

	if (!note || size < sizeof(*note) ||
	    SYS(pread64, session.memory, note, size, span.start) != (long)size ||
	    note->size != size)
		return NULL;
	return note;
}

static bool is_within(struct span inner, struct span outer)
{
	return outer.start <= inner.start && inner.start < inner.end && inner.end <= outer.end;
}

const char *layout_build(const struct smod_layout *layout)
{
	const struct program_note *note = copy_note(layout->note);
	struct span code, plt;

	if (!note)
		return damaged;
	module_text = (struct span){layout->text, layout->text + note->text_size};
	code = session_span(layout->text, note->code);
	plt = session_span(layout->text, note->plt);
	if (!code_is_free(code) || !code_is_free(module_text) || !is_within(module_text, code))
		return damaged;
	if (fill_cover(session.fill, code) < 0 || fill_connect(session.fill, code) < 0 ||
	    !code_add(module_text, CODE_MODULES) || !code_add(code, CODE_GATE) ||
	    !code_add(fill_slide(code), CODE_GATE) || !code_add(fill_table(code), CODE_GATE) ||
	    !code_add_thunks(fill_thunks(code).start) || !code_add_thunks(layout->library_thunks))
		return no_room;
	/* Without it the module's calls to the C library cross: slower, and as right. */
	if (is_within(plt, code) && !span_meets(plt, module_text) && !lay_plt(plt))
		return no_room;
	route_open(layout->fail);
	return lay_modules(note);
}
