#include "client-sdk/sgcc/linked.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

int linked_unfit(const char *what, struct error *error)
{
	return error_set(error, ERROR_INVALID,
			 "the program cannot use modules as it is linked: %s; link it with the "
			 "default linker, and without options or scripts that change its layout",
			 what);
}

const struct linked_section *linked_table(const struct linked *linked, uint32_t type)
{
	for (size_t i = 0; i < linked->section_count; i++)
		if (linked->sections[i].header->sh_type == type)
			return &linked->sections[i];
	return NULL;
}

const Elf64_Sym *linked_symbol(const struct linked_section *table, size_t index)
{
	if (!table || !table->data || index >= table->header->sh_size / sizeof(Elf64_Sym))
		return NULL;
	return (const Elf64_Sym *)table->data + index;
}

const char *linked_symbol_name(const struct linked *linked, const struct linked_section *table,
			       const Elf64_Sym *symbol)
{
	const char *name = elf_strptr(linked->elf, table->header->sh_link, symbol->st_name);

	return name ? name : "";
}

const Elf64_Phdr *linked_segment(const struct linked *linked, uint64_t address)
{
	for (size_t i = 0; i < linked->segment_count; i++) {
		const Elf64_Phdr *segment = &linked->segments[i];

		if (segment->p_type == PT_LOAD && address - segment->p_vaddr < segment->p_filesz)
			return segment;
	}
	return NULL;
}

static int against_region(const void *key, const void *element)
{
	const struct region *region = element;
	uint64_t address = *(const uint64_t *)key;

	return (address >= region->end) - (address < region->start);
}

const struct region *linked_region(const struct linked *linked, uint64_t address)
{
	if (!linked->region_count)
		return NULL;
	return bsearch(&address, linked->regions, linked->region_count, sizeof(struct region),
		       against_region);
}

static int read_headers(struct pool *pool, struct linked *linked)
{
	size_t names;

	linked->header = elf64_getehdr(linked->elf);
	linked->segments = elf64_getphdr(linked->elf);
	if (!linked->header || !linked->segments ||
	    elf_getphdrnum(linked->elf, &linked->segment_count) < 0 ||
	    elf_getshdrnum(linked->elf, &linked->section_count) < 0 ||
	    elf_getshdrstrndx(linked->elf, &names) < 0)
		return -1;
	linked->sections = pool_alloc(pool, linked->section_count, sizeof(*linked->sections));
	for (size_t i = 0; i < linked->section_count; i++) {
		struct linked_section *section = &linked->sections[i];
		Elf_Scn *raw = elf_getscn(linked->elf, i);
		const Elf_Data *data = elf_rawdata(raw, NULL);

		section->header = elf64_getshdr(raw);
		if (!section->header)
			return -1;
		section->name = elf_strptr(linked->elf, names, section->header->sh_name);
		section->data = data ? data->d_buf : NULL;
		if (!section->name)
			return -1;
	}
	return 0;
}

static uint64_t address_of(const struct linked *linked, const Elf64_Sym *symbol)
{
	for (size_t i = 0; ELF64_ST_TYPE(symbol->st_info) == STT_TLS && i < linked->segment_count;
	     i++)
		if (linked->segments[i].p_type == PT_TLS)
			return linked->segments[i].p_vaddr + symbol->st_value;
	return symbol->st_value;
}

/* Of two modules with the same contents the linker uses the first, and so does this. */
static void add_marker(struct pool *pool, struct linked *linked, const struct modules *modules,
		       const char *tag, const Elf64_Sym *symbol)
{
	struct region region = {.start = address_of(linked, symbol), .number = PROGRAM_NOT_LINKED};
	const char *suffix;

	while (region.module < modules->count &&
	       strncmp(tag, modules->list[region.module].tag, PROGRAM_TAG_LENGTH) != 0)
		region.module++;
	if (region.module == modules->count || tag[PROGRAM_TAG_LENGTH] != '.')
		return;
	suffix = tag + PROGRAM_TAG_LENGTH + 1;
	region.end = region.start + symbol->st_size;
	if (strcmp(suffix, PROGRAM_MARKER_DATA) != 0)
		region.number = (uint32_t)strtoul(suffix, NULL, 10);
	POOL_PUSH(pool, linked->regions, linked->region_count, region);
}

static void read_symbols(struct pool *pool, struct linked *linked, const struct modules *modules)
{
	const struct linked_section *table = linked_table(linked, SHT_SYMTAB);
	const Elf64_Sym *symbol;

	for (size_t i = 1; (symbol = linked_symbol(table, i)); i++) {
		const char *name = linked_symbol_name(linked, table, symbol);

		if (symbol->st_shndx == SHN_UNDEF || symbol->st_shndx == SHN_ABS)
			continue;
		if (strncmp(name, PROGRAM_MARKER_PREFIX, strlen(PROGRAM_MARKER_PREFIX)) == 0)
			add_marker(pool, linked, modules, name + strlen(PROGRAM_MARKER_PREFIX),
				   symbol);
		else if (strcmp(name, "__smod_text") == 0)
			linked->text = symbol->st_value;
		else if (strcmp(name, "__smod_text_end") == 0)
			linked->text_end = symbol->st_value;
		else if (strcmp(name, "__smod_note") == 0)
			linked->note = symbol->st_value;
		else if (strcmp(name, "__smod_start") == 0)
			linked->bootstrap = symbol->st_value;
	}
}

static int by_start(const void *left, const void *right)
{
	const struct region *a = left, *b = right;

	return (a->start > b->start) - (a->start < b->start);
}

/* A code section has no size in the stub's symbols: it reaches to the next one. */
static int settle_regions(struct linked *linked, const struct modules *modules, struct error *error)
{
	uint64_t end = linked->text_end;

	if (linked->region_count)
		qsort(linked->regions, linked->region_count, sizeof(struct region), by_start);
	for (size_t i = linked->region_count; i--;) {
		struct region *region = &linked->regions[i];

		if (region->number == PROGRAM_NOT_LINKED)
			continue;
		if (region->start < linked->text || region->start >= end ||
		    region->number >= modules->list[region->module].record.section_count)
			return linked_unfit("the modules' code is not all in its place", error);
		region->end = end;
		end = region->start;
	}
	return 0;
}

int linked_open(struct pool *pool, const char *path, const struct modules *modules,
		struct linked *linked, struct error *error)
{
	*linked = (struct linked){.fd = open(path, O_RDWR | O_CLOEXEC)};
	if (linked->fd < 0)
		return error_system(error, "cannot open the linker's output");
	elf_version(EV_CURRENT);
	linked->elf = elf_begin(linked->fd, ELF_C_READ_MMAP, NULL);
	if (!linked->elf || read_headers(pool, linked) < 0)
		return linked_unfit("it is not an x86-64 ELF program", error);
	read_symbols(pool, linked, modules);
	if (!linked->text || !linked->note || linked->text_end < linked->text)
		return linked_unfit("the bootstrap's symbols are missing", error);
	if (linked->text % LINKED_PAGE_SIZE || linked->text_end % LINKED_PAGE_SIZE)
		return linked_unfit("the modules' code does not have whole pages to itself", error);
	return settle_regions(linked, modules, error);
}

void linked_close(struct linked *linked)
{
	elf_end(linked->elf);
	close_and_clear(&linked->fd);
}
