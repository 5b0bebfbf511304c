/*
 * What sgcc leaves in a protected program: the note that names its modules and says where their
 * code landed. Programs outlive releases, so this layout never changes; a new one gets a new
 * note type.
 *
 * All module code lies in one page-aligned output section, the module text. Places are signed
 * distances from its start, so the note needs no relocation.
 */
#ifndef KERNEL_PROGRAM_H
#define KERNEL_PROGRAM_H

#include <stdint.h>

#define PROGRAM_NOTE_SECTION ".note.smod"
#define PROGRAM_NOTE_OWNER "SecModule"
#define PROGRAM_NOTE_TYPE 1
#define PROGRAM_MODULE_TEXT ".smod.text"

/*
 * Local symbols of a stub archive, which tell sgcc where things landed: smod.TAG.N is the start
 * of code section N, and smod.TAG.d covers a data section. TAG is the manifest's.
 */
#define PROGRAM_MARKER_PREFIX "smod."
#define PROGRAM_MARKER_DATA "d"
#define PROGRAM_TAG_LENGTH 16

/* The gate needs address space below the code, so a fixed-address program is linked here. */
#define PROGRAM_FIXED_BASE 0x20000000

#define PROGRAM_MODULES_MAX 32
#define PROGRAM_NAME_SIZE 128 /* with the NUL */
#define PROGRAM_DIGEST_SIZE 32
#define PROGRAM_NOT_LINKED UINT32_MAX

#define PROGRAM_STATIC 0x1	/* no dynamic linker */
#define PROGRAM_LIBC_MODULE 0x2 /* the C library is one of the modules */

struct program_range {
	int32_t start, end;
};

struct program_module {
	char name[PROGRAM_NAME_SIZE];
	char policy[PROGRAM_NAME_SIZE];
	uint8_t digest[PROGRAM_DIGEST_SIZE];
	uint32_t version; /* its number on the host that linked it; the digest decides */
	uint32_t section_count;
	/* Offset in the note of a uint32_t a section: its place, or PROGRAM_NOT_LINKED. */
	uint32_t places;
};

/* The note's descriptor. The symbol __smod_note marks it. */
struct program_note {
	uint32_t size; /* of all of it, tables included */
	uint32_t flags;
	uint32_t text_size;
	/* The whole pages around the module text that hold code and nothing else. */
	struct program_range code;
	/* .plt and its kin; empty if there is none. */
	struct program_range plt;
	/*
	 * Offset in the note of the uint32_t places in the module text whose address is taken by
	 * anything but the module that owns them, or is exported. They are in ascending order.
	 */
	uint32_t taken, taken_count;
	uint32_t module_count;
	struct program_module modules[];
};

#endif
