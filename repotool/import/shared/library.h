/* A shared library, in a form that can be changed. Reading it moves it up by OBJECT_SHIFT. */
#ifndef REPOTOOL_IMPORT_SHARED_LIBRARY_H
#define REPOTOOL_IMPORT_SHARED_LIBRARY_H

#include <elf.h>
#include <stdbool.h>

#include "common/error.h"
#include "common/pool.h"

/* A word that the dynamic linker sets to an address in the library itself. */
struct pointer {
	uint64_t place;
	uint64_t *target;
};

/* The headers and the dynamic section are copies. The rest points into bytes. */
struct library {
	struct pool *pool;
	uint8_t *bytes;
	size_t size;
	Elf64_Ehdr header;
	Elf64_Phdr *segments;
	Elf64_Shdr *sections;
	Elf64_Dyn *dynamic; /* without the DT_NULL */
	size_t dynamic_count;
	Elf64_Sym *symbols;
	size_t symbol_count;
	Elf64_Rela **relocations;
	size_t relocation_count;
	struct pointer *pointers;
	size_t pointer_count;
	const Elf64_Phdr *code_segment;
	uint64_t code_start, code_end;
	const uint8_t *code;
};

bool library_recognize(const uint8_t *bytes, size_t size);

/* Starts out zeroed but for the pool. */
int library_read(struct library *library, const uint8_t *bytes, size_t size, struct error *error);

/* The loaded segment that has the address in the file, or NULL. */
const Elf64_Phdr *library_segment_at(const struct library *library, uint64_t address);

/* NULL unless all of it is in the file, and aligned so. */
void *library_at(const struct library *library, uint64_t address, uint64_t size, size_t alignment);

/* "" if the offset is outside the dynamic string table. */
const char *library_string(const struct library *library, uint64_t offset);

/* An entry of the dynamic section; 0 if there is none. Setting adds one if it must. */
uint64_t library_get(const struct library *library, int64_t tag);
void library_set(struct library *library, int64_t tag, uint64_t value);

static inline bool library_is_code(const struct library *library, uint64_t address)
{
	return address >= library->code_start && address < library->code_end;
}

/* A version script for ld that gives each symbol its default version; NULL if there is none. */
const char *library_version_script(const struct library *library, struct pool *pool);

#endif
