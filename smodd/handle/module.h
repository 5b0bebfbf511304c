/* The session's modules: their images, where the linker put their code, and the ways into it. */
#ifndef HANDLE_MODULE_H
#define HANDLE_MODULE_H

#include "registry/image.h"
#include "smodd/handle/handle.h"

/*
 * A function's address is that of its slot. In the handle a slot is all fill, apart from two
 * jumps, so each byte offset can stand for another way in.
 */
enum slot_way {
	SLOT_ADDRESS = 0,    /* a jump to the code, unless others have taken this address */
	SLOT_FOREIGN = 5,    /* direct calls from other modules */
	SLOT_DESTRUCTOR = 6, /* what the module registered with atexit or its kin */
	SLOT_RESOLVED =
		IMAGE_SLOT_RESOLVED, /* an IFUNC's own way in; a jump once its resolver has run */
	SLOT_NONE = IMAGE_SLOT_SIZE,
};

/* What has happened to an entry in this run. */
#define ENTRY_TAKEN 0x1
#define ENTRY_DESTRUCTOR 0x2
#define ENTRY_SPENT 0x4

struct module {
	const struct admission *admission;
	uint32_t index; /* in the session */
	const struct image_header *image;
	const struct image_section *sections;
	const struct image_entry *entries;
	const struct image_window *windows;
	const uint32_t *names;
	const uint8_t *bytes;
	uint32_t section_count, entry_count;
	uint8_t *states; /* ENTRY_ bits */
};

/* A section, where it lies in the program. */
struct placed {
	struct span span; /* slots included */
	struct module *module;
	const struct image_section *section;
};

struct door {
	struct module *module;
	const struct image_entry *entry;
	uint8_t *state;
	uint64_t slot; /* 0 for a point in the code */
	enum slot_way way;
	uint64_t target; /* where a call goes on once it is let in */
	uint64_t code;	 /* the same, but for an IFUNC, whose resolver this is */
};

/* Pages of modules' code: the program's module text, or one of a shared object's two. */
struct module_text {
	struct span span;
	uint64_t head;		     /* its own, or the nearest */
	const struct placed *placed; /* sorted */
	size_t placed_count;
};

/* Maps the image of the record's next module, and checks its bounds. */
bool module_load(int image_file);

uint32_t module_count(void); /* of those that are loaded */
const struct module *module_first(void);

/*
 * These enter where the sections lie, and return NULL if they do not fit. The second enters two
 * texts.
 */
const struct module_text *module_place(const struct program_note *note, struct span text);
const struct module_text *module_place_object(uint32_t number, struct span added, struct span code);

const struct module_text *module_text_at(uint64_t address);

/* Keeps their pages out of swap, as far as the limit on locked memory allows. A fork undoes it. */
void module_lock_texts(void);

/* The section that holds an address, or NULL. */
const struct placed *module_section_at(uint64_t address);

/* Finds the entry at an address: anywhere in its slot, or exactly at its point. */
bool module_find_door(uint64_t address, struct door *door);

const char *module_function_name(const struct module *module, uint32_t function);

#endif
