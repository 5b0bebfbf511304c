/* The program as the linker left it, with its symbols and relocations, and where modules landed. */
#ifndef CLIENT_SDK_SGCC_LINKED_H
#define CLIENT_SDK_SGCC_LINKED_H

#include <libelf.h>

#include "client-sdk/sgcc/modules.h"

#define LINKED_PAGE_SIZE 4096

struct linked_section {
	const char *name;
	const Elf64_Shdr *header;
	const void *data; /* NULL if it has none in the file */
};

/* One section of a module's stub archive. */
struct region {
	uint64_t start, end;
	size_t module;	 /* its index in the link's modules */
	uint32_t number; /* of a code section; PROGRAM_NOT_LINKED for data */
};

struct linked {
	int fd; /* open for writing too */
	Elf *elf;
	const Elf64_Ehdr *header;
	const Elf64_Phdr *segments;
	size_t segment_count;
	struct linked_section *sections;
	size_t section_count;

	uint64_t text, text_end; /* the module text */
	uint64_t note;		 /* the address of the note's descriptor */
	uint64_t bootstrap;	 /* its entry point */
	struct region *regions;	 /* by address */
	size_t region_count;
};

/* Close it afterwards, even after a failure. Its tables are in the pool. */
int linked_open(struct pool *pool, const char *path, const struct modules *modules,
		struct linked *linked, struct error *error);
void linked_close(struct linked *linked);

/* These give NULL if there is none. */
const struct region *linked_region(const struct linked *linked, uint64_t address);
const Elf64_Phdr *linked_segment(const struct linked *linked, uint64_t address);
const struct linked_section *linked_table(const struct linked *linked, uint32_t type);
const Elf64_Sym *linked_symbol(const struct linked_section *table, size_t index);

const char *linked_symbol_name(const struct linked *linked, const struct linked_section *table,
			       const Elf64_Sym *symbol);

/* Fills in the error for a layout that the gate cannot work with. Returns -1. */
int linked_unfit(const char *what, struct error *error);

#endif
