#include "client-sdk/sgcc/taken.h"

#include <stdlib.h>

#define TRAP 0xcc
#define CALL 0xe8
#define JUMP 0xe9

struct search {
	struct pool *pool;
	const struct linked *linked;
	const struct modules *modules;
	struct taken *taken;
};

/* If in doubt it says no, which only means that more calls are judged. */
static bool is_branch(const struct linked_section *section, const Elf64_Rela *relocation,
		      bool is_blanked)
{
	uint64_t offset = relocation->r_offset - section->header->sh_addr;
	uint32_t type = ELF64_R_TYPE(relocation->r_info);
	const uint8_t *code = section->data;
	uint8_t first, last;

	if (!(section->header->sh_flags & SHF_EXECINSTR) || !code || !offset ||
	    offset >= section->header->sh_size)
		return false;
	first = offset > 1 ? code[offset - 2] : 0;
	last = code[offset - 1];
	if (type == R_X86_64_PC32 || type == R_X86_64_PLT32)
		return last == CALL || last == JUMP || (first == 0x0f && (last & 0xf0) == 0x80) ||
		       (is_blanked && last == TRAP && type == R_X86_64_PLT32);
	/* Through the GOT, or made direct by a linker that left the relocation as it was. */
	if (type == R_X86_64_GOTPCREL || type == R_X86_64_GOTPCRELX)
		return (first == 0xff && (last == 0x15 || last == 0x25)) ||
		       (first == 0x67 && last == CALL) || first == JUMP;
	return false;
}

/* The module code that a symbol names. Only a section's own object can use its symbol. */
static const struct region *code_named_by(const struct linked *linked, const Elf64_Sym *symbol)
{
	const struct region *region;

	if (!symbol || symbol->st_shndx == SHN_UNDEF || ELF64_ST_TYPE(symbol->st_info) == STT_TLS ||
	    ELF64_ST_TYPE(symbol->st_info) == STT_SECTION)
		return NULL;
	region = linked_region(linked, symbol->st_value);
	return region && region->number != PROGRAM_NOT_LINKED ? region : NULL;
}

static void add(struct search *search, const Elf64_Sym *symbol)
{
	POOL_PUSH(search->pool, search->taken->places, search->taken->count,
		  (uint32_t)(symbol->st_value - search->linked->text));
}

static int search_relocations(struct search *search, const struct linked_section *table,
			      struct error *error)
{
	const struct linked *linked = search->linked;
	const struct linked_section *section = &linked->sections[table->header->sh_info];
	const struct linked_section *symbols = &linked->sections[table->header->sh_link];
	const Elf64_Rela *relocations = table->data;

	if (!(section->header->sh_flags & SHF_ALLOC) ||
	    word_is_among(section->name, " .eh_frame .gcc_except_table .sframe "))
		return 0;
	for (size_t i = 0; i < table->header->sh_size / sizeof(*relocations); i++) {
		const Elf64_Sym *symbol =
			linked_symbol(symbols, ELF64_R_SYM(relocations[i].r_info));
		const struct region *to = code_named_by(linked, symbol), *from;
		const struct module *module;
		const char *name;

		if (!to)
			continue;
		from = linked_region(linked, relocations[i].r_offset);
		if (from && from->module == to->module)
			continue;
		module = &search->modules->list[to->module];
		name = linked_symbol_name(linked, symbols, symbol);
		if (!from && module_withholds(module, name))
			return error_set(
				error, ERROR_DENIED,
				"the program uses %s, which %s@%u withholds; do without it, "
				"or ask for a version whose premanifest lists it",
				name, module->record.name, module->record.version);
		if (!is_branch(section, &relocations[i], from != NULL))
			add(search, symbol);
	}
	return 0;
}

static int ascending(const void *left, const void *right)
{
	uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

	return (a > b) - (a < b);
}

int taken_find(struct pool *pool, const struct linked *linked, const struct modules *modules,
	       struct taken *taken, struct error *error)
{
	const struct linked_section *exported = linked_table(linked, SHT_DYNSYM);
	struct search search = {pool, linked, modules, taken};
	const Elf64_Sym *symbol;
	size_t kept = 0;

	*taken = (struct taken){0};
	for (size_t i = 0; i < linked->section_count; i++) {
		const Elf64_Shdr *header = linked->sections[i].header;

		if (header->sh_type == SHT_RELA && !(header->sh_flags & SHF_ALLOC) &&
		    header->sh_info < linked->section_count &&
		    header->sh_link < linked->section_count &&
		    search_relocations(&search, &linked->sections[i], error) < 0)
			return -1;
	}
	/* A shared library, or dlsym, can take the address of whatever is exported. */
	for (size_t i = 1; (symbol = linked_symbol(exported, i)); i++)
		if (code_named_by(linked, symbol))
			add(&search, symbol);
	if (taken->count)
		qsort(taken->places, taken->count, sizeof(*taken->places), ascending);
	for (size_t i = 0; i < taken->count; i++)
		if (!kept || taken->places[kept - 1] != taken->places[i])
			taken->places[kept++] = taken->places[i];
	taken->count = kept;
	return 0;
}
