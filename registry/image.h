/*
 * The image: a module's code and the facts that the handle needs to run it. The importer writes
 * it, the registry stores it encrypted, and only a handle reads it. docs/formats.md describes it
 * together with the stub archive.
 *
 * It is a header and five arrays, little-endian, each aligned to 8 bytes. Nothing here needs a C
 * library, because the handle has none.
 */
#ifndef REGISTRY_IMAGE_H
#define REGISTRY_IMAGE_H

#include <stdint.h>

#define IMAGE_MAGIC 0x31474d49444f4d53ULL	   /* "SMODIMG1" */
#define IMAGE_ISOLATED_MAGIC 0x314f5349444f4d53ULL /* "SMODISO1"; see isolated.h */
/* "SMODOBJ1": a shared object. Its sections are the added text after the head, and the code. */
#define IMAGE_OBJECT_MAGIC 0x314a424f444f4d53ULL

/* The stub archive appends slots of this size and alignment to each code section. */
#define IMAGE_SLOT_SIZE 16
/* Where in its slot the module itself enters an IFUNC. */
#define IMAGE_SLOT_RESOLVED 11

#define IMAGE_NO_FUNCTION UINT32_MAX

struct image_array {
	uint32_t offset; /* from the start of the image */
	uint32_t count;
};

struct image_header {
	uint64_t magic;
	struct image_array sections; /* struct image_section; the index is the section's number */
	struct image_array entries;  /* struct image_entry */
	struct image_array windows;  /* struct image_window */
	struct image_array names;    /* uint32_t by function number: a C string's place in bytes */
	struct image_array bytes;    /* code and strings; the last byte is 0 */
};

/* One code section of one member. In the stub it is: blanked code, padding, slots. */
struct image_section {
	uint32_t code;	/* place in bytes */
	uint32_t size;	/* of the code */
	uint32_t slots; /* offset of the first slot, at least size */
	/* slot_count entries for the slots, in order; then the points in the code, by offset. */
	uint32_t first_entry, slot_count, point_count;
	uint32_t first_window, window_count; /* by offset */
};

enum image_entry_kind {
	IMAGE_ENTRY_FUNCTION, /* judged by the policy */
	IMAGE_ENTRY_WITHHELD, /* left out by the premanifest: only the module itself may call it */
	IMAGE_ENTRY_ONCE,     /* a constructor's or destructor's own slot: runs once, not judged */
	IMAGE_ENTRY_RESUME,   /* a landing pad, or the return of setjmp or its kin: not a call */
	IMAGE_ENTRY_SUPPORT,  /* a function that only the toolchain's code calls: not judged */
};

#define IMAGE_ENTRY_IFUNC 0x1	 /* slots only: the offset is that of the resolver */
#define IMAGE_ENTRY_EXPORTED 0x2 /* anyone may have the slot's address */

/* A way into the code: a slot, or a point in the code whose address can reach the program. */
struct image_entry {
	uint32_t offset;   /* of the code that runs, in the section */
	uint32_t function; /* the manifest's number, or IMAGE_NO_FUNCTION for ONCE and RESUME */
	uint16_t kind;
	uint16_t flags;
};

enum image_window_kind {
	IMAGE_WINDOW_PLAIN,
	/* A direct call or jump; once linked, its last four bytes hold the distance to go. */
	IMAGE_WINDOW_BRANCH,
	/* A call or jump through the GOT (ff 15 or ff 25), which the linker may make direct. */
	IMAGE_WINDOW_GOT_BRANCH,
	/* In a shared object: a direct call or jump to the detour of one of its own functions. */
	IMAGE_WINDOW_DETOUR,
};

/* A detour's jump to the library's own code ends here. */
#define IMAGE_DETOUR_OWN_END 20

/* Bytes that the linker writes, and that the handle takes from the linked program. */
struct image_window {
	uint32_t offset;
	uint8_t size;
	uint8_t kind;
	/*
	 * For a branch to atexit or its kin: bit N says that argument N+1 is a function which the
	 * C library will call later for the module, and which is therefore not judged.
	 */
	uint8_t destructors;
	uint8_t reserved;
};

#endif
