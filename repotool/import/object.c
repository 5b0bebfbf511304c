#include "repotool/import/object.h"

#include <gelf.h>
#include <stdlib.h>
#include <string.h>

#define LLVM_BITCODE_MAGIC "BC\xc0\xde"
#define FOR_X86_64 "; import the library's build for x86-64 Linux"

int object_damaged(const char *what, struct error *error)
{
	return error_set(error, ERROR_INVALID, "the object is damaged (%s); copy or build it again",
			 what);
}

bool object_recognize(const uint8_t *bytes, size_t size)
{
	return size >= SELFMAG && (memcmp(bytes, ELFMAG, SELFMAG) == 0 ||
				   memcmp(bytes, LLVM_BITCODE_MAGIC, SELFMAG) == 0);
}

int object_check_header(const uint8_t *bytes, size_t size, struct error *error)
{
	Elf64_Ehdr header;

	if (memcmp(bytes, ELFMAG, SELFMAG) != 0)
		return error_set(error, ERROR_INVALID,
				 "it holds only LLVM's LTO bytecode, no machine code; "
				 "build the library without -flto");
	if (size < sizeof(header))
		return object_damaged("it is truncated", error);
	memcpy(&header, bytes, sizeof(header));
	if (header.e_ident[EI_CLASS] == ELFCLASS32)
		return error_set(error, ERROR_INVALID, "it is 32-bit code" FOR_X86_64);
	if (header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_ident[EI_DATA] != ELFDATA2LSB ||
	    header.e_machine != EM_X86_64)
		return error_set(error, ERROR_INVALID, "it is code for another %s" FOR_X86_64,
				 header.e_machine == EM_AARCH64 ? "architecture, AArch64"
								: "architecture");
	if (header.e_ident[EI_OSABI] != ELFOSABI_SYSV && header.e_ident[EI_OSABI] != ELFOSABI_GNU)
		return error_set(error, ERROR_INVALID,
				 "it is code for another operating system" FOR_X86_64);
	if (header.e_type == ET_DYN)
		return error_set(
			error, ERROR_INVALID,
			"it is a shared object or a program; import a shared library by itself");
	if (header.e_type != ET_REL)
		return error_set(error, ERROR_INVALID,
				 "it is a program or a core dump, not a library; "
				 "give a static archive such as libz.a");
	return 0;
}

uint32_t object_add_section(struct object *object, struct section section)
{
	POOL_PUSH(object->pool, object->sections, object->section_count, section);
	return (uint32_t)object->section_count - 1;
}

uint32_t object_add_symbol(struct object *object, struct symbol symbol)
{
	POOL_PUSH(object->pool, object->symbols, object->symbol_count, symbol);
	return (uint32_t)object->symbol_count - 1;
}

uint32_t object_section_symbol(struct object *object, uint32_t section)
{
	if (!object->sections[section].symbol)
		object->sections[section].symbol = object_add_symbol(
			object,
			(struct symbol){.name = "", .section = section, .type = STT_SECTION});
	return object->sections[section].symbol;
}

void object_add_relocation(struct object *object, uint32_t section, struct relocation relocation)
{
	struct section *to = &object->sections[section];

	POOL_PUSH(object->pool, to->relocations, to->relocation_count, relocation);
}

void object_refer_by_section(struct object *object, struct relocation *relocation)
{
	const struct symbol *symbol = &object->symbols[relocation->symbol];

	if (!section_is_code(&object->sections[symbol->section]))
		return;
	relocation->addend = (int64_t)((uint64_t)relocation->addend + symbol->value);
	relocation->symbol = object_section_symbol(object, symbol->section);
}

static int by_offset(const void *left, const void *right)
{
	const struct relocation *a = left, *b = right;

	if (a->offset != b->offset)
		return a->offset < b->offset ? -1 : 1;
	return (a->type > b->type) - (a->type < b->type);
}

struct relocation *object_sorted_relocations(const struct object *object,
					     const struct section *section)
{
	struct relocation *sorted = pool_copy(object->pool, section->relocations,
					      section->relocation_count * sizeof(*sorted));

	qsort(sorted, section->relocation_count, sizeof(*sorted), by_offset);
	return sorted;
}

/* NULL unless the table is one, and the string lies in it. */
static const char *string_at(const struct object *object, size_t table, size_t offset)
{
	const struct section *strings;

	if (table >= object->section_count)
		return NULL;
	strings = &object->sections[table];
	if (strings->header.sh_type != SHT_STRTAB || offset >= strings->header.sh_size ||
	    strings->data[strings->header.sh_size - 1] != '\0')
		return NULL;
	return (const char *)strings->data + offset;
}

static int read_sections(struct object *object, Elf *elf, const uint8_t *bytes, size_t size,
			 struct error *error)
{
	size_t count, names, total = 0;

	if (elf_getshdrnum(elf, &count) < 0 || elf_getshdrstrndx(elf, &names) < 0 || !count)
		return object_damaged("it is truncated or has no section table", error);
	object_add_section(object, (struct section){.name = "", .dropped = true});
	for (size_t i = 1; i < count; i++) {
		struct section section = {0};
		const Elf64_Shdr *header = gelf_getshdr(elf_getscn(elf, i), &section.header);

		if (!header || header->sh_link >= count ||
		    (header->sh_addralign & (header->sh_addralign - 1)))
			return object_damaged("a section's header is wrong", error);
		if (header->sh_type != SHT_NOBITS) {
			/* The sum stops sections that overlap from multiplying the work. */
			if (header->sh_size > size - total ||
			    header->sh_offset > size - header->sh_size)
				return object_damaged("a section lies beyond its end", error);
			total += header->sh_size;
			section.data = bytes + header->sh_offset;
		}
		object_add_section(object, section);
	}
	for (size_t i = 1; i < count; i++) {
		struct section *section = &object->sections[i];

		section->name = string_at(object, names, section->header.sh_name);
		if (!section->name)
			return object_damaged("a section has no name", error);
	}
	return 0;
}

/* The number of the first section of a type, or 0. */
static size_t find_section(const struct object *object, uint32_t type)
{
	for (size_t i = 1; i < object->section_count; i++)
		if (object->sections[i].header.sh_type == type)
			return i;
	return 0;
}

static Elf_Data *table_data(Elf *elf, size_t section)
{
	return section ? elf_getdata(elf_getscn(elf, section), NULL) : NULL;
}

static int read_symbols(struct object *object, Elf *elf, struct error *error)
{
	size_t table = find_section(object, SHT_SYMTAB);
	const Elf64_Shdr *header = &object->sections[table].header;
	Elf_Data *data = table_data(elf, table);
	Elf_Data *extended = table_data(elf, find_section(object, SHT_SYMTAB_SHNDX));

	object_add_symbol(object, (struct symbol){.name = ""});
	for (size_t i = 1; i < header->sh_size / sizeof(Elf64_Sym); i++) {
		struct symbol symbol = {0};
		Elf64_Sym raw;

		if (!gelf_getsymshndx(data, extended, (int)i, &raw, &symbol.section))
			return object_damaged("its symbol table is wrong", error);
		if (raw.st_shndx != SHN_XINDEX) {
			symbol.section = raw.st_shndx < SHN_LORESERVE ? raw.st_shndx : 0;
			symbol.special = symbol.section ? 0 : raw.st_shndx;
		}
		symbol.name = string_at(object, header->sh_link, raw.st_name);
		symbol.value = raw.st_value;
		symbol.size = raw.st_size;
		symbol.bind = ELF64_ST_BIND(raw.st_info);
		symbol.type = ELF64_ST_TYPE(raw.st_info);
		symbol.other = raw.st_other;
		if (!symbol.name || symbol.section >= object->section_count)
			return object_damaged("a symbol is wrong", error);
		if (symbol.type == STT_SECTION && symbol.section && !symbol.value)
			object->sections[symbol.section].symbol = (uint32_t)i;
		object_add_symbol(object, symbol);
	}
	return 0;
}

static int read_relocations(struct object *object, Elf *elf, size_t table, struct error *error)
{
	const Elf64_Shdr *header = &object->sections[table].header;
	Elf_Data *data;

	if (!header->sh_info || header->sh_info >= object->section_count)
		return object_damaged("relocations belong to no section", error);
	/* Those of debug sections are the bulk of a file, and are dropped with their section. */
	if (!(object->sections[header->sh_info].header.sh_flags & SHF_ALLOC))
		return 0;
	if (header->sh_type == SHT_REL || !object->sections[header->sh_info].data)
		return object_damaged("a relocation table is wrong", error);
	data = table_data(elf, table);
	for (size_t i = 0; i < header->sh_size / sizeof(Elf64_Rela); i++) {
		Elf64_Rela raw;

		if (!gelf_getrela(data, (int)i, &raw) ||
		    ELF64_R_SYM(raw.r_info) >= object->symbol_count)
			return object_damaged("a relocation is wrong", error);
		object_add_relocation(object, header->sh_info,
				      (struct relocation){raw.r_offset, raw.r_addend,
							  ELF64_R_SYM(raw.r_info),
							  ELF64_R_TYPE(raw.r_info)});
	}
	return 0;
}

static int read_group(struct object *object, size_t number, struct error *error)
{
	struct section *group = &object->sections[number];
	uint32_t member;

	if (group->header.sh_size < sizeof(member) || group->header.sh_info >= object->symbol_count)
		return object_damaged("a group is wrong", error);
	group->header.sh_flags = 0;
	for (size_t i = 1; i < group->header.sh_size / sizeof(member); i++) {
		memcpy(&member, group->data + i * sizeof(member), sizeof(member));
		if (member >= object->section_count ||
		    object->sections[member].header.sh_type == SHT_GROUP)
			return object_damaged("a group is wrong", error);
		object->sections[member].group = (uint32_t)number;
	}
	return 0;
}

static int read_tables(struct object *object, Elf *elf, struct error *error)
{
	for (size_t i = 1; i < object->section_count; i++) {
		uint32_t type = object->sections[i].header.sh_type;
		bool relocations = type == SHT_RELA || type == SHT_REL;

		if (type == SHT_GROUP && read_group(object, i, error) < 0)
			return -1;
		if (relocations && read_relocations(object, elf, i, error) < 0)
			return -1;
		object->sections[i].dropped = relocations || type == SHT_NULL ||
					      type == SHT_SYMTAB || type == SHT_STRTAB ||
					      type == SHT_SYMTAB_SHNDX;
	}
	return 0;
}

int object_read(struct object *object, struct pool *pool, const uint8_t *bytes, size_t size,
		struct error *error)
{
	int result = -1;
	Elf *elf;

	if (object_check_header(bytes, size, error) < 0)
		return -1;
	*object = (struct object){.pool = pool, .abi = bytes[EI_OSABI]};
	elf_version(EV_CURRENT);
	elf = elf_memory((char *)bytes, size);
	if (!elf)
		return object_damaged(elf_errmsg(-1), error);
	if (read_sections(object, elf, bytes, size, error) == 0 &&
	    read_symbols(object, elf, error) == 0)
		result = read_tables(object, elf, error);
	elf_end(elf);
	return result;
}
