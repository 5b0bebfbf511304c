/* Writes an object as ELF. libelf can only write to a file, and a library has thousands. */
#include "repotool/import/object.h"

#include <string.h>

#define FILE_ALIGNMENT 8

/* What becomes of one of the object's sections. */
struct placed {
	uint32_t number;	   /* 0 if it is left out; its relocations follow it */
	struct pool_bytes members; /* of a group */
};

struct writer {
	const struct object *object;
	struct pool *pool;
	struct placed *placed;
	uint32_t *symbol_numbers;
	uint32_t symbol_table, first_global;
	struct pool_bytes file, strings, symbols, extended;
	Elf64_Shdr *headers;
	size_t header_count;
};

static uint32_t add_string(struct writer *writer, const char *prefix, const char *text)
{
	size_t start = pool_append(writer->pool, &writer->strings, prefix, strlen(prefix));

	pool_append(writer->pool, &writer->strings, text, strlen(text) + 1);
	return (uint32_t)start;
}

static void add_word(struct writer *writer, struct pool_bytes *to, uint32_t word)
{
	pool_append(writer->pool, to, &word, sizeof(word));
}

static void add_section(struct writer *writer, Elf64_Shdr header, const void *data)
{
	header.sh_offset = pool_align(writer->pool, &writer->file, FILE_ALIGNMENT);
	if (header.sh_type != SHT_NOBITS)
		pool_append(writer->pool, &writer->file, data, header.sh_size);
	POOL_PUSH(writer->pool, writer->headers, writer->header_count, header);
}

static bool is_ordinary(const struct section *section)
{
	return !section->dropped && section->header.sh_type != SHT_GROUP;
}

/* Groups come first, because a group must precede its members. */
static void number_sections(struct writer *writer)
{
	const struct object *object = writer->object;
	uint32_t next = 1;

	for (size_t i = 1; i < object->section_count; i++) {
		uint32_t group = object->sections[i].group;

		if (is_ordinary(&object->sections[i]) && group &&
		    !writer->placed[group].members.size)
			pool_append(writer->pool, &writer->placed[group].members,
				    object->sections[group].data, sizeof(uint32_t));
	}
	for (size_t i = 1; i < object->section_count; i++)
		if (writer->placed[i].members.size)
			writer->placed[i].number = next++;
	for (size_t i = 1; i < object->section_count; i++) {
		const struct section *section = &object->sections[i];

		if (!is_ordinary(section))
			continue;
		writer->placed[i].number = next;
		next += section->relocation_count ? 2 : 1;
		for (uint32_t n = writer->placed[i].number; section->group && n < next; n++)
			add_word(writer, &writer->placed[section->group].members, n);
	}
	writer->symbol_table = next;
}

static void add_symbol(struct writer *writer, size_t index)
{
	const struct symbol *symbol = &writer->object->symbols[index];
	uint32_t section = writer->placed[symbol->section].number;
	Elf64_Sym raw = {
		.st_info = (uint8_t)ELF64_ST_INFO(symbol->bind, symbol->type),
		.st_other = symbol->other,
		.st_shndx = section < SHN_LORESERVE ? (uint16_t)section : SHN_XINDEX,
		.st_value = symbol->value,
		.st_size = symbol->size,
	};

	if (symbol->dropped || (symbol->section && !section))
		return;
	if (!symbol->section)
		raw.st_shndx = symbol->special;
	if (*symbol->name)
		raw.st_name = add_string(writer, "", symbol->name);
	writer->symbol_numbers[index] = (uint32_t)(writer->symbols.size / sizeof(raw));
	pool_append(writer->pool, &writer->symbols, &raw, sizeof(raw));
	add_word(writer, &writer->extended, raw.st_shndx == SHN_XINDEX ? section : 0);
}

static void number_symbols(struct writer *writer)
{
	const struct object *object = writer->object;

	for (size_t i = 0; i < object->symbol_count; i++)
		if (object->symbols[i].bind == STB_LOCAL)
			add_symbol(writer, i);
	writer->first_global = (uint32_t)(writer->symbols.size / sizeof(Elf64_Sym));
	for (size_t i = 0; i < object->symbol_count; i++)
		if (object->symbols[i].bind != STB_LOCAL)
			add_symbol(writer, i);
}

/* A table whose entries are, or refer to, symbols. */
static void add_table(struct writer *writer, Elf64_Shdr header, const struct pool_bytes *table)
{
	header.sh_size = table->size;
	header.sh_addralign =
		header.sh_entsize < FILE_ALIGNMENT ? header.sh_entsize : FILE_ALIGNMENT;
	if (!header.sh_link)
		header.sh_link = writer->symbol_table;
	add_section(writer, header, table->data);
}

static void write_group(struct writer *writer, size_t index)
{
	const struct section *group = &writer->object->sections[index];

	add_table(writer,
		  (Elf64_Shdr){.sh_name = add_string(writer, "", group->name),
			       .sh_type = SHT_GROUP,
			       .sh_info = writer->symbol_numbers[group->header.sh_info],
			       .sh_entsize = sizeof(uint32_t)},
		  &writer->placed[index].members);
}

static void write_section(struct writer *writer, size_t index)
{
	const struct section *section = &writer->object->sections[index];
	Elf64_Shdr header = section->header;
	uint64_t group_flag = section->group ? SHF_GROUP : 0;
	struct pool_bytes table = {0};

	header.sh_name = add_string(writer, "", section->name);
	header.sh_link = writer->placed[header.sh_link].number;
	header.sh_flags = (header.sh_flags & ~(uint64_t)SHF_GROUP) | group_flag;
	add_section(writer, header, section->data);
	if (!section->relocation_count)
		return;
	for (size_t i = 0; i < section->relocation_count; i++) {
		const struct relocation *from = &section->relocations[i];
		Elf64_Rela raw = {from->offset,
				  ELF64_R_INFO(writer->symbol_numbers[from->symbol], from->type),
				  from->addend};

		pool_append(writer->pool, &table, &raw, sizeof(raw));
	}
	add_table(writer,
		  (Elf64_Shdr){.sh_name = add_string(writer, ".rela", section->name),
			       .sh_type = SHT_RELA,
			       .sh_flags = SHF_INFO_LINK | group_flag,
			       .sh_info = writer->placed[index].number,
			       .sh_entsize = sizeof(Elf64_Rela)},
		  &table);
}

/* One string table, the last section, serves both symbols and sections. */
static void write_symbols_and_strings(struct writer *writer)
{
	bool extended = writer->symbol_table > SHN_LORESERVE;
	Elf64_Shdr strings = {.sh_name = add_string(writer, "", ".strtab"),
			      .sh_type = SHT_STRTAB,
			      .sh_addralign = 1};

	add_table(writer,
		  (Elf64_Shdr){.sh_name = add_string(writer, "", ".symtab"),
			       .sh_type = SHT_SYMTAB,
			       .sh_link = writer->symbol_table + (extended ? 2 : 1),
			       .sh_info = writer->first_global,
			       .sh_entsize = sizeof(Elf64_Sym)},
		  &writer->symbols);
	if (extended)
		add_table(writer,
			  (Elf64_Shdr){.sh_name = add_string(writer, "", ".symtab_shndx"),
				       .sh_type = SHT_SYMTAB_SHNDX,
				       .sh_entsize = sizeof(uint32_t)},
			  &writer->extended);
	strings.sh_size = writer->strings.size;
	add_section(writer, strings, writer->strings.data);
}

static void write_headers(struct writer *writer)
{
	size_t count = writer->header_count;
	Elf64_Ehdr header = {
		.e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT,
			    writer->object->abi},
		.e_type = ET_REL,
		.e_machine = EM_X86_64,
		.e_version = EV_CURRENT,
		.e_shoff = pool_align(writer->pool, &writer->file, FILE_ALIGNMENT),
		.e_ehsize = sizeof(header),
		.e_shentsize = sizeof(Elf64_Shdr),
		.e_shnum = count < SHN_LORESERVE ? (uint16_t)count : 0,
		.e_shstrndx = count - 1 < SHN_LORESERVE ? (uint16_t)(count - 1) : SHN_XINDEX,
	};

	if (!header.e_shnum)
		writer->headers[0].sh_size = count;
	if (header.e_shstrndx == SHN_XINDEX)
		writer->headers[0].sh_link = (uint32_t)count - 1;
	pool_append(writer->pool, &writer->file, writer->headers, count * sizeof(Elf64_Shdr));
	memcpy(writer->file.data, &header, sizeof(header));
}

struct pool_bytes object_write(const struct object *object)
{
	struct pool *pool = object->pool;
	struct writer writer = {
		.object = object,
		.pool = pool,
		.placed = pool_alloc(pool, object->section_count, sizeof(struct placed)),
		.symbol_numbers = pool_alloc(pool, object->symbol_count, sizeof(uint32_t)),
	};

	pool_append(pool, &writer.file, NULL, sizeof(Elf64_Ehdr));
	POOL_PUSH(pool, writer.headers, writer.header_count, (Elf64_Shdr){0});
	add_string(&writer, "", "");
	number_sections(&writer);
	number_symbols(&writer);
	for (size_t i = 1; i < object->section_count; i++)
		if (writer.placed[i].members.size)
			write_group(&writer, i);
	for (size_t i = 1; i < object->section_count; i++)
		if (is_ordinary(&object->sections[i]))
			write_section(&writer, i);
	write_symbols_and_strings(&writer);
	write_headers(&writer);
	return writer.file;
}
