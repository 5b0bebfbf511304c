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
	if (!indirect && module_find_door(target, &door) && door.way == SLOT_ADDRESS) {
		target = door.module == where->module ? door.target : target + SLOT_FOREIGN;
		aim(field, target);
	}

	target = window->destructors ? route_registrar(where, target, indirect, window->destructors)
				     : 0;
	if (target && indirect) {
		end[-5] = end[-5] == 0x15 ? 0xe8 : 0xe9;
		end[-6] = 0x90;
	}
	if (target)
		aim(field, target);
}

static void skip_detours(const struct placed *where)
{
	const struct image_window *window = where->module->windows + where->section->first_window;

	for (uint32_t i = 0; i < where->section->window_count; i++, window++) {
		uint8_t *end = (uint8_t *)where->span.start + window->offset + window->size;
		const uint8_t *own;

		if (window->kind != IMAGE_WINDOW_DETOUR)
			continue;
		own = end + distance_at(end - 4) + IMAGE_DETOUR_OWN_END;
		aim(end - 4, (uint64_t)(own + distance_at(own - 4)));
	}
}

/* linked is NULL for a shared object, whose image has its windows already. */
static void lay_section(const struct placed *where, const uint8_t *linked)
{
	const struct image_section *section = where->section;
	const struct module *module = where->module;
	const struct image_window *windows = module->windows + section->first_window;
	uint8_t *code = (uint8_t *)where->span.start;

	memcpy(code, module->bytes + section->code, section->size);
	for (uint32_t i = 0; linked && i < section->window_count; i++) {
		const struct image_window *window = &windows[i];

		if (window->size == 4)
			__builtin_memcpy(code + window->offset, linked + window->offset, 4);
		else
			memcpy(code + window->offset, linked + window->offset, window->size);
	}
	for (uint32_t i = 0; i < section->window_count; i++)
		if (windows[i].kind != IMAGE_WINDOW_PLAIN && windows[i].kind != IMAGE_WINDOW_DETOUR)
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

static bool note_taken(const struct program_note *note, uint64_t text)
{
	const uint32_t *places = (const uint32_t *)((const uint8_t *)note + note->taken);

	if (note->taken + 4UL * note->taken_count > note->size)
		return false;
	for (uint32_t i = 0; i < note->taken_count; i++) {
		struct door door;

		if (module_find_door(text + places[i], &door))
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

static const char *lay_modules(const struct program_note *note, struct span span)
{
	const struct module_text *text = module_place(note, span);
	const uint8_t *linked = backend_view_linked(span);

	if (!text || !note_taken(note, span.start))
		return damaged;
	if (!linked || !open_pages(span))
		return no_room;
	module_lock_texts();
	for (size_t i = 0; i < text->placed_count; i++)
		lay_section(&text->placed[i], linked + (text->placed[i].span.start - span.start));
	return finish_pages(span, linked) ? NULL : no_room;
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

static bool add_gate(struct span code, int flags)
{
	return fill_connect(session.fill, code, flags) == 0 &&
	       code_add(fill_slide(code), CODE_GATE) && code_add(fill_table(code), CODE_GATE);
}

static bool cover_program(struct span code)
{
	return fill_cover(session.fill, code) == 0 && code_add(code, CODE_GATE) &&
	       add_gate(code, MAP_FIXED_NOREPLACE) && code_add_thunks(fill_thunks(code).start);
}

static const char *lay_program(const struct smod_layout *layout)
{
	const struct program_note *note = copy_note(layout->note);
	struct span text, code, plt;

	if (!note)
		return damaged;
	text = (struct span){layout->text, layout->text + note->text_size};
	code = session_span(layout->text, note->code);
	plt = session_span(layout->text, note->plt);
	if (!code_is_free(code) || !code_is_free(text) || !is_within(text, code))
		return damaged;
	if (!code_add(text, CODE_MODULES) || !cover_program(code))
		return no_room;
	/* Without it the module's calls to the C library cross: slower, and as right. */
	if (is_within(plt, code) && !span_meets(plt, text) && !lay_plt(plt))
		return no_room;
	return lay_modules(note, text);
}

const char *layout_build(const struct smod_layout *layout)
{
	const char *problem = NULL;

	route_open(layout);
	if (span_size(layout->note))
		problem = lay_program(layout);
	else if (code_is_free(layout->code) && !cover_program(layout->code))
		problem = no_room;
	if (!problem && layout->library_thunks && !code_add_thunks(layout->library_thunks))
		return no_room;
	return problem;
}

long layout_add_object(uint32_t number, struct span added, struct span code, bool self_bound)
{
	struct span all = {added.start, code.end};
	const struct module_text *texts;

	if (!code_is_free(added) || !code_is_free(code) || added.end > code.start ||
	    !code_is_free(fill_slide(all)) || !code_is_free(fill_table(all)) ||
	    !(texts = module_place_object(number, added, code)))
		return -EINVAL;
	if (!code_add(added, CODE_MODULES) || !code_add(code, CODE_MODULES) ||
	    !add_gate(all, MAP_FIXED) || !open_pages(added) || !open_pages(code))
		return -ENOMEM;
	module_lock_texts();
	for (const struct module_text *text = texts; text < texts + 2; text++) {
		lay_section(text->placed, NULL);
		if (self_bound)
			skip_detours(text->placed);
		if (SYS(mprotect, text->span.start, span_size(text->span), RUNNABLE) < 0)
			return -ENOMEM;
	}
	return 0;
}
