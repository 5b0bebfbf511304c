/*
 * One relocatable x86-64 object, in a form that is easy to change. Sections and symbols keep the
 * numbers that they had in the file until it is written. The symbol, string and relocation tables
 * and the groups' lists are not kept as bytes: writing makes them anew.
 */
#ifndef REPOTOOL_IMPORT_OBJECT_H
#define REPOTOOL_IMPORT_OBJECT_H

#include <elf.h>
#include <stdbool.h>

#include "common/error.h"
#include "common/pool.h"

struct relocation {
	uint64_t offset;
	int64_t addend;
	uint32_t symbol, type;
};

struct section {
	const char *name;
	Elf64_Shdr header;   /* sh_name and sh_offset mean nothing */
	const uint8_t *data; /* sh_size bytes; NULL for SHT_NOBITS */
	struct relocation *relocations;
	size_t relocation_count;
	uint32_t group;	 /* the number of its group's section, or 0 */
	uint32_t symbol; /* the number of its section symbol, or 0 */
	bool dropped;
};

struct symbol {
	const char *name;
	uint64_t value, size;
	uint32_t section; /* 0 if it is in none */
	uint16_t special; /* then SHN_UNDEF, SHN_ABS or a kind of common */
	uint8_t bind, type, other;
	bool dropped;
	bool runs_once; /* made by the importer: it names a constructor's or destructor's entry */
};

struct object {
	struct pool *pool; /* holds all but the bytes that it was read from */
	uint8_t abi;
	struct section *sections;
	size_t section_count;
	struct symbol *symbols;
	size_t symbol_count;
};

/* Is this an object file of some kind, whether or not it can be imported? */
bool object_recognize(const uint8_t *bytes, size_t size);

/* Fails, saying what it is, unless a recognized file is a relocatable ELF object for x86-64. */
int object_check_header(const uint8_t *bytes, size_t size, struct error *error);

/*
 * Reads a recognized file, whose bytes must outlast the object. Afterwards every section's data
 * is in bounds, and so is every number of a section or a symbol. Offsets are not checked.
 */
int object_read(struct object *object, struct pool *pool, const uint8_t *bytes, size_t size,
		struct error *error);

/* Fills in the error for an object that contradicts itself. Returns -1. */
int object_damaged(const char *what, struct error *error);

/* These return the new number. They may move all sections, or all symbols. */
uint32_t object_add_section(struct object *object, struct section section);
uint32_t object_add_symbol(struct object *object, struct symbol symbol);
/* The section's own symbol, which is added if it has none. */
uint32_t object_section_symbol(struct object *object, uint32_t section);

void object_add_relocation(struct object *object, uint32_t section, struct relocation relocation);

/* Makes a relocation to a symbol in code refer to the same place by the section's symbol. */
void object_refer_by_section(struct object *object, struct relocation *relocation);

/* A copy of the section's relocations, ordered by offset. */
struct relocation *object_sorted_relocations(const struct object *object,
					     const struct section *section);

/* Leaves out what is dropped, and groups that have become empty. The bytes are in the pool. */
struct pool_bytes object_write(const struct object *object);

static inline bool section_is_code(const struct section *section)
{
	return !section->dropped && section->header.sh_size &&
	       (section->header.sh_flags & SHF_ALLOC) && (section->header.sh_flags & SHF_EXECINSTR);
}

static inline bool symbol_is_defined(const struct symbol *symbol)
{
	return symbol->section || symbol->special != SHN_UNDEF;
}

#endif
