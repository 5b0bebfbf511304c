#include "repotool/import/shared/library.h"

#include <string.h>

#include "kernel/fill.h"
#include "kernel/object.h"
#include "repotool/import/object.h"

#define RELR_BITS 63

bool library_recognize(const uint8_t *bytes, size_t size)
{
	Elf64_Ehdr header;

	if (size < sizeof(header))
		return false;
	memcpy(&header, bytes, sizeof(header));
	return memcmp(header.e_ident, ELFMAG, SELFMAG) == 0 &&
	       header.e_ident[EI_CLASS] == ELFCLASS64 && header.e_machine == EM_X86_64 &&
	       header.e_type == ET_DYN;
}

const Elf64_Phdr *library_segment_at(const struct library *library, uint64_t address)
{
	for (size_t i = 0; i < library->header.e_phnum; i++)
		if (library->segments[i].p_type == PT_LOAD &&
		    address - library->segments[i].p_vaddr < library->segments[i].p_filesz)
			return &library->segments[i];
	return NULL;
}

void *library_at(const struct library *library, uint64_t address, uint64_t size, size_t alignment)
{
	const Elf64_Phdr *segment = library_segment_at(library, address);

	if (!segment || address % alignment ||
	    size > segment->p_filesz - (address - segment->p_vaddr))
		return NULL;
	return library->bytes + segment->p_offset + (address - segment->p_vaddr);
}

const char *library_string(const struct library *library, uint64_t offset)
{
	uint64_t size = library_get(library, DT_STRSZ);
	const char *table = library_at(library, library_get(library, DT_STRTAB), size, 1);

	return table && offset < size && !table[size - 1] ? table + offset : "";
}

uint64_t library_get(const struct library *library, int64_t tag)
{
	for (size_t i = 0; i < library->dynamic_count; i++)
		if (library->dynamic[i].d_tag == tag)
			return library->dynamic[i].d_un.d_val;
	return 0;
}

void library_set(struct library *library, int64_t tag, uint64_t value)
{
	for (size_t i = 0; i < library->dynamic_count; i++) {
		if (library->dynamic[i].d_tag == tag) {
			library->dynamic[i].d_un.d_val = value;
			return;
		}
	}
	POOL_PUSH(library->pool, library->dynamic, library->dynamic_count,
		  (Elf64_Dyn){tag, {value}});
}

static bool is_in_file(const struct library *library, uint64_t offset, uint64_t size)
{
	return offset <= library->size && size <= library->size - offset;
}

static int read_headers(struct library *library, struct error *error)
{
	const Elf64_Ehdr *header = &library->header;
	size_t segments = header->e_phnum * sizeof(Elf64_Phdr);
	size_t sections = header->e_shnum * sizeof(Elf64_Shdr);
	uint64_t end = 0;

	if (!header->e_shnum)
		return error_set(
			error, ERROR_INVALID,
			"it has no section headers, so its code can't be told from its data; use strip, not sstrip");
	if (!is_in_file(library, header->e_phoff, segments) ||
	    !is_in_file(library, header->e_shoff, sections) ||
	    header->e_shstrndx >= header->e_shnum)
		return object_damaged("it is truncated", error);
	library->segments = pool_copy(library->pool, library->bytes + header->e_phoff, segments);
	library->sections = pool_copy(library->pool, library->bytes + header->e_shoff, sections);
	for (size_t i = 0; i < header->e_phnum; i++) {
		Elf64_Phdr *segment = &library->segments[i];

		if (segment->p_type == PT_LOAD) {
			if (!is_in_file(library, segment->p_offset, segment->p_filesz) ||
			    (segment->p_vaddr - segment->p_offset) % PAGE ||
			    segment->p_vaddr < end || segment->p_vaddr > OBJECT_SHIFT ||
			    segment->p_filesz > segment->p_memsz || segment->p_memsz > USER_END)
				return object_damaged("a segment is out of place", error);
			end = page_up(segment->p_vaddr + segment->p_memsz);
		}
		if (segment->p_type != PT_GNU_STACK)
			segment->p_paddr = segment->p_vaddr += OBJECT_SHIFT;
	}
	for (size_t i = 0; i < header->e_shnum; i++) {
		Elf64_Shdr *section = &library->sections[i];

		if (section->sh_type != SHT_NOBITS &&
		    !is_in_file(library, section->sh_offset, section->sh_size))
			return object_damaged("a section is out of place", error);
		if (section->sh_flags & SHF_ALLOC)
			section->sh_addr += OBJECT_SHIFT;
	}
	return 0;
}

static bool is_address(int64_t tag)
{
	static const int64_t tags[] = {DT_PLTGOT,     DT_HASH,	      DT_STRTAB,	DT_SYMTAB,
				       DT_RELA,	      DT_INIT,	      DT_FINI,		DT_JMPREL,
				       DT_INIT_ARRAY, DT_FINI_ARRAY,  DT_PREINIT_ARRAY, DT_RELR,
				       DT_GNU_HASH,   DT_TLSDESC_PLT, DT_TLSDESC_GOT,	DT_VERSYM,
				       DT_VERDEF,     DT_VERNEED};

	for (size_t i = 0; i < COUNT_OF(tags); i++)
		if (tags[i] == tag)
			return true;
	return false;
}

static int read_dynamic(struct library *library, struct error *error)
{
	for (size_t i = 0; i < library->header.e_phnum; i++) {
		const Elf64_Phdr *segment = &library->segments[i];
		const Elf64_Dyn *entries =
			segment->p_type == PT_DYNAMIC
				? library_at(library, segment->p_vaddr, segment->p_filesz, 8)
				: NULL;

		for (size_t n = 0;
		     entries && n < segment->p_filesz / sizeof(*entries) && entries[n].d_tag; n++) {
			Elf64_Dyn entry = entries[n];

			if (entry.d_tag == DT_TEXTREL || entry.d_tag == DT_REL)
				return error_set(
					error, ERROR_INVALID,
					"the dynamic linker would have to change its code; build all of it with -fPIC");
			entry.d_un.d_val += is_address(entry.d_tag) ? OBJECT_SHIFT : 0;
			POOL_PUSH(library->pool, library->dynamic, library->dynamic_count, entry);
		}
	}
	if (library_get(library, DT_FLAGS_1) & DF_1_PIE)
		return error_set(error, ERROR_INVALID, "it is a program, not a library");
	return library->dynamic_count ? 0 : object_damaged("it has no dynamic section", error);
}

static void read_symbols(struct library *library)
{
	for (size_t i = 0; i < library->header.e_shnum && !library->symbols; i++) {
		const Elf64_Shdr *section = &library->sections[i];

		if (section->sh_type == SHT_DYNSYM)
			library->symbols =
				library_at(library, section->sh_addr, section->sh_size, 8);
		library->symbol_count = library->symbols ? section->sh_size / sizeof(Elf64_Sym) : 0;
	}
	for (size_t i = 0; i < library->symbol_count; i++) {
		Elf64_Sym *symbol = &library->symbols[i];

		if (symbol->st_shndx != SHN_UNDEF && symbol->st_shndx != SHN_ABS &&
		    ELF64_ST_TYPE(symbol->st_info) != STT_TLS)
			symbol->st_value += OBJECT_SHIFT;
	}
}

static void add_pointer(struct library *library, uint64_t place, uint64_t *target)
{
	*target += OBJECT_SHIFT;
	POOL_PUSH(library->pool, library->pointers, library->pointer_count,
		  (struct pointer){place, target});
}

static bool read_relocations(struct library *library, uint64_t address, uint64_t size)
{
	Elf64_Rela *table = library_at(library, address, size, 8);

	for (size_t i = 0; table && i < size / sizeof(*table); i++) {
		Elf64_Rela *relocation = &table[i];

		if (ELF64_R_SYM(relocation->r_info) >= library->symbol_count)
			return false;
		relocation->r_offset += OBJECT_SHIFT;
		if (ELF64_R_TYPE(relocation->r_info) == R_X86_64_RELATIVE) {
			add_pointer(library, relocation->r_offset,
				    (uint64_t *)&relocation->r_addend);
			continue;
		}
		if (ELF64_R_TYPE(relocation->r_info) == R_X86_64_IRELATIVE)
			*(uint64_t *)&relocation->r_addend += OBJECT_SHIFT;
		POOL_PUSH(library->pool, library->relocations, library->relocation_count,
			  relocation);
	}
	return table || !size;
}

/* An even word is an address, and an odd one has a bit for each of the words that follow it. */
static bool read_packed_relocations(struct library *library)
{
	uint64_t size = library_get(library, DT_RELRSZ), next = 0;
	uint64_t *table = library_at(library, library_get(library, DT_RELR), size, 8);

	for (size_t i = 0; table && i < size / sizeof(*table); i++) {
		bool is_bitmap = table[i] & 1;
		uint64_t bits = is_bitmap ? table[i] >> 1 : 1;

		if (!is_bitmap)
			next = table[i] += OBJECT_SHIFT;
		for (uint64_t place = next; bits; bits >>= 1, place += 8) {
			uint64_t *word = library_at(library, place, 8, 8);

			if (bits & 1 && !word)
				return false;
			if (bits & 1)
				add_pointer(library, place, word);
		}
		next += is_bitmap ? 8 * RELR_BITS : 8;
	}
	return table || !size;
}

static bool is_loaded(const Elf64_Shdr *section)
{
	return section->sh_flags & SHF_ALLOC && section->sh_size && section->sh_type != SHT_NOBITS;
}

static int find_code(struct library *library, struct error *error)
{
	struct span code = {UINT64_MAX, 0};
	bool is_mixed = false;

	for (size_t i = 0; i < library->header.e_shnum; i++) {
		const Elf64_Shdr *section = &library->sections[i];

		if (is_loaded(section) && section->sh_flags & SHF_EXECINSTR)
			code = (struct span){
				lesser(code.start, section->sh_addr),
				greater(code.end, section->sh_addr + section->sh_size)};
	}
	if (code.end <= code.start)
		return error_set(error, ERROR_INVALID, "it has no code to protect");
	for (size_t i = 0; i < library->header.e_shnum; i++) {
		const Elf64_Shdr *section = &library->sections[i];

		is_mixed |= is_loaded(section) && !(section->sh_flags & SHF_EXECINSTR) &&
			    span_meets(code, (struct span){section->sh_addr,
							   section->sh_addr + section->sh_size});
	}
	library->code_start = code.start;
	library->code_end = code.end;
	library->code = library_at(library, code.start, span_size(code), 1);
	library->code_segment = library_segment_at(library, code.start);
	if (is_mixed || !library->code || library->code_segment->p_flags & PF_W)
		return error_set(
			error, ERROR_INVALID,
			"its code is writable, or has data between its sections; link it with -z separate-code");
	if (library->code_segment->p_vaddr + library->code_segment->p_memsz - OBJECT_SHIFT >
	    FILL_CODE_MAX - OBJECT_ADDED_MAX)
		return error_set(
			error, ERROR_LIMIT,
			"its code ends more than %lu MiB in; split the library into several",
			(FILL_CODE_MAX - OBJECT_ADDED_MAX) >> 20);
	return 0;
}

int library_read(struct library *library, const uint8_t *bytes, size_t size, struct error *error)
{
	library->bytes = pool_copy(library->pool, bytes, size);
	library->size = size;
	memcpy(&library->header, bytes, sizeof(library->header));
	if (read_headers(library, error) < 0 || read_dynamic(library, error) < 0)
		return -1;
	read_symbols(library);
	if (!library->symbol_count ||
	    !read_relocations(library, library_get(library, DT_RELA),
			      library_get(library, DT_RELASZ)) ||
	    !read_relocations(library, library_get(library, DT_JMPREL),
			      library_get(library, DT_PLTRELSZ)) ||
	    !read_packed_relocations(library))
		return object_damaged("its symbols or relocations are out of place", error);
	return find_code(library, error);
}

static void add_text(struct pool *pool, struct pool_bytes *script, const char *text)
{
	pool_append(pool, script, text, strlen(text));
}

const char *library_version_script(const struct library *library, struct pool *pool)
{
	const Elf64_Versym *of_symbol = library_at(library, library_get(library, DT_VERSYM),
						   library->symbol_count * sizeof(*of_symbol), 2);
	uint64_t at = library_get(library, DT_VERDEF);
	struct pool_bytes script = {0};
	const Elf64_Verdef *version;

	while (of_symbol && (version = library_at(library, at, sizeof(*version), 4))) {
		const Elf64_Verdaux *name =
			library_at(library, at + version->vd_aux, sizeof(*name), 4);

		if (name && !(version->vd_flags & VER_FLG_BASE)) {
			add_text(pool, &script,
				 pool_format(pool, "%s {\n",
					     library_string(library, name->vda_name)));
			for (size_t i = 0; i < library->symbol_count; i++)
				if (of_symbol[i] == version->vd_ndx)
					add_text(pool, &script,
						 pool_format(pool, "\"%s\";\n",
							     library_string(
								     library,
								     library->symbols[i].st_name)));
			add_text(pool, &script, "};\n");
		}
		at = version->vd_next ? at + version->vd_next : 0;
	}
	return script.size ? pool_copy(pool, script.data, script.size) : NULL;
}
