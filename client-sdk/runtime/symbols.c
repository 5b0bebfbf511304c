#include "client-sdk/runtime/symbols.h"

#include "kernel/object.h"

struct span symbols_segment(const Elf64_auxv_t *auxv, uint32_t type, uint32_t flags)
{
	const Elf64_Phdr *first = (const Elf64_Phdr *)bootstrap_auxiliary(auxv, AT_PHDR);
	const Elf64_Phdr *end = first + bootstrap_auxiliary(auxv, AT_PHNUM);
	uint64_t bias;

	if (!first || first->p_type != PT_PHDR)
		return (struct span){0};
	bias = (uint64_t)first - first->p_vaddr;
	for (const Elf64_Phdr *each = first; each < end; each++)
		if (each->p_type == type && (each->p_flags & flags) == flags)
			return (struct span){bias + each->p_vaddr,
					     bias + each->p_vaddr + each->p_memsz};
	return (struct span){0};
}

static uint64_t dynamic_value(const Elf64_Dyn *entry, int64_t tag)
{
	for (; entry && entry->d_tag; entry++)
		if (entry->d_tag == tag)
			return entry->d_un.d_val;
	return 0;
}

const struct r_debug *symbols_of(const Elf64_auxv_t *auxv)
{
	const Elf64_Dyn *dynamic = (const Elf64_Dyn *)symbols_segment(auxv, PT_DYNAMIC, 0).start;

	return (const struct r_debug *)dynamic_value(dynamic, DT_DEBUG);
}

/* The dynamic linker has relocated these only where it could write. */
static const void *table_of(const struct link_map *library, int64_t tag)
{
	uint64_t value = dynamic_value(library->l_ld, tag);

	return (const void *)(value && value < library->l_addr ? value + library->l_addr : value);
}

static bool is_same(const char *one, const char *other)
{
	while (*one && *one == *other) {
		one++;
		other++;
	}
	return *one == *other;
}

uint64_t symbols_find_in(const struct link_map *library, const char *name)
{
	const struct {
		uint32_t bucket_count, first_symbol, filter_count, shift;
		uint64_t filter[];
	} *table = table_of(library, DT_GNU_HASH);
	const Elf64_Sym *symbols = table_of(library, DT_SYMTAB);
	const char *names = table_of(library, DT_STRTAB);
	const uint32_t *buckets, *chain;
	uint32_t hash = 5381;

	if (!table || !table->bucket_count || !symbols || !names)
		return 0;
	for (const char *letter = name; *letter; letter++)
		hash = hash * 33 + (uint8_t)*letter;
	buckets = (const uint32_t *)(table->filter + table->filter_count);
	chain = buckets + table->bucket_count;
	for (uint32_t i = buckets[hash % table->bucket_count]; i; i++) {
		if (symbols[i].st_shndx != SHN_UNDEF && is_same(names + symbols[i].st_name, name))
			return library->l_addr + symbols[i].st_value;
		if (chain[i - table->first_symbol] & 1)
			break;
	}
	return 0;
}

uint64_t symbols_find(const struct r_debug *list, const char *name)
{
	uint64_t found = 0;

	for (const struct link_map *each = list ? list->r_map : NULL; each && !found;
	     each = each->l_next)
		found = symbols_find_in(each, name);
	return found;
}

static bool bound_within(const struct link_map *library, int64_t table_tag, int64_t size_tag,
			 struct span text)
{
	const Elf64_Rela *relocations = table_of(library, table_tag);
	const Elf64_Sym *symbols = table_of(library, DT_SYMTAB);
	size_t count = dynamic_value(library->l_ld, size_tag) / sizeof(*relocations);

	for (const Elf64_Rela *each = relocations; count--; each++) {
		uint64_t type = ELF64_R_TYPE(each->r_info), own;

		if (type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT)
			continue;
		own = library->l_addr + symbols[ELF64_R_SYM(each->r_info)].st_value;
		if (span_has(text, own) &&
		    *(const uint64_t *)(library->l_addr + each->r_offset) != own)
			return false;
	}
	return true;
}

bool symbols_bound_within(const struct r_debug *list, struct span text)
{
	for (const struct link_map *each = list ? list->r_map : NULL; each; each = each->l_next)
		if (each->l_addr + OBJECT_SHIFT == text.end)
			return bound_within(each, DT_JMPREL, DT_PLTRELSZ, text) &&
			       bound_within(each, DT_RELA, DT_RELASZ, text);
	return false;
}

uint64_t symbols_denial_handler(const struct r_debug *list)
{
	const uint64_t *handler = (const uint64_t *)symbols_find(list, BOOTSTRAP_DENIAL_HANDLER);

	return handler ? __atomic_load_n(handler, __ATOMIC_ACQUIRE) : 0;
}
