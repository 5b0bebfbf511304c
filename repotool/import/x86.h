/* What the importer knows of x86-64: relocation types, and the few instructions around them. */
#ifndef REPOTOOL_IMPORT_X86_H
#define REPOTOOL_IMPORT_X86_H

#include "registry/image.h"
#include "repotool/import/object.h"

#define X86_RETURN 0xc3
#define X86_TRAP 0xcc
#define X86_CALL 0xe8
#define X86_JUMP 0xe9
#define X86_JUMP_SIZE 5
#define X86_LEA_SIZE 7

/* How many bytes the linker fills in, or -1 for a type that no object should have. */
int x86_field_size(uint32_t type);

/* Does the relocation give the distance from its place to the symbol itself? */
bool x86_is_relative(uint32_t type);

/* Does it give the symbol's address in another direct way, and not through the GOT? */
bool x86_is_absolute(uint32_t type);

/*
 * The bytes of a code section that the linker reads or writes for a relocation, whose field must
 * be in bounds. The size is 0 if there are none.
 */
struct image_window x86_window(const struct section *code, const struct relocation *relocation);

/* Is the relocation the target of a call, which returns to the byte after the field? */
bool x86_is_call(const struct section *code, const struct relocation *relocation);

/* If the X86_LEA_SIZE bytes load an address relative to their end, gives the distance. */
bool x86_read_lea(const uint8_t *bytes, int32_t *distance);

#endif
