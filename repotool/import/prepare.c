#include "repotool/import/prepare.h"

#include <fnmatch.h>
#include <string.h>

#include "repotool/import/names.h"
#include "repotool/import/x86.h"

static bool matches(const char *name, const char *const *patterns)
{
	for (; *patterns; patterns++)
		if (fnmatch(*patterns, name, 0) == 0)
			return true;
	return false;
}

static bool is_needed(const struct section *section)
{
	static const char *const for_linker[] = {
		".note.GNU-*", ".gnu.warning*", ".comment", ".deplibs", NULL,
	};
	static const char *const revealing[] = {
		".gnu.lto_*", ".gnu.debuglto_*", ".llvmbc", ".llvmcmd", ".llvm.lto", NULL,
	};

	if (section->header.sh_type == SHT_GROUP)
		return true;
	if (section->header.sh_flags & SHF_ALLOC)
		return !matches(section->name, revealing);
	return matches(section->name, for_linker);
}

static int check_code(const struct object *object, const struct section *section,
		      struct error *error)
{
	if (!section->data || (section->header.sh_flags & (SHF_WRITE | SHF_TLS | SHF_COMPRESSED)))
		return error_set(error, ERROR_INVALID,
				 "the section %s is both code and writable data, so it cannot be "
				 "hidden; move the data to a section of its own",
				 names_printable(object->pool, section->name));
	return 0;
}

static int check_relocations(struct object *object, const struct section *section,
			     struct error *error)
{
	for (size_t i = 0; i < section->relocation_count; i++) {
		const struct relocation *relocation = &section->relocations[i];
		struct symbol *symbol = &object->symbols[relocation->symbol];
		int size = x86_field_size(relocation->type);

		if (size < 0)
			return error_set(error, ERROR_INVALID,
					 "it uses relocation type %u, which this release does not "
					 "know; build the library with the system's compiler",
					 relocation->type);
		if (relocation->offset > section->header.sh_size ||
		    (uint64_t)size > section->header.sh_size - relocation->offset)
			return object_damaged("a relocation lies outside its section", error);
		if (symbol->dropped) {
			/* A section that is not loaded has the address 0. */
			symbol->dropped = false;
			symbol->section = 0;
			symbol->special = SHN_ABS;
			symbol->type = STT_NOTYPE;
		}
	}
	return 0;
}

static int prepare_symbols(struct object *object, struct error *error)
{
	for (size_t i = 1; i < object->symbol_count; i++) {
		struct symbol *symbol = &object->symbols[i];
		const struct section *section = &object->sections[symbol->section];

		if (strcmp(symbol->name, "__gnu_lto_slim") == 0)
			return error_set(error, ERROR_INVALID,
					 "it holds only LTO bytecode, no machine code; build the "
					 "library with -ffat-lto-objects, or without -flto");
		if (section_is_code(section) && symbol->value > section->header.sh_size)
			return object_damaged("a symbol lies outside its section", error);
		symbol->dropped = symbol->section && section->dropped;
	}
	return 0;
}

/* A group may go by the name of one of its sections, and code sections lose theirs. */
static void name_group(struct object *object, uint32_t number)
{
	Elf64_Shdr *group = &object->sections[number].header;
	const struct symbol *signature = &object->symbols[group->sh_info];

	if (signature->type == STT_SECTION)
		group->sh_info = object_add_symbol(
			object, (struct symbol){.name = object->sections[signature->section].name,
						.section = number});
}

int prepare_sections(struct object *object, struct error *error)
{
	for (size_t i = 1; i < object->section_count; i++)
		if (!is_needed(&object->sections[i]))
			object->sections[i].dropped = true;
	if (prepare_symbols(object, error) < 0)
		return -1;
	for (uint32_t i = 1; i < object->section_count; i++) {
		const struct section *section = &object->sections[i];

		if (section->header.sh_type == SHT_GROUP)
			name_group(object, i);
		if (section_is_code(section) && check_code(object, section, error) < 0)
			return -1;
		if (!section->dropped && check_relocations(object, section, error) < 0)
			return -1;
	}
	return 0;
}

/*
 * The linker would paste a piece of .init or .fini into the middle of the program's function.
 * Make it a function, and list that where it runs at the same moment: before all constructors,
 * or after all destructors.
 */
static void make_function_of_fragment(struct object *object, uint32_t number, bool is_init)
{
	struct section *fragment = &object->sections[number];
	size_t size = fragment->header.sh_size;
	/* The piece expects an aligned stack, which one more call gives it. */
	int32_t back_to_start = -(int32_t)(size + 1 + X86_JUMP_SIZE);
	struct pool_bytes code = {0};
	struct section list = {
		.name = is_init ? ".init_array.00000" : ".fini_array.00000",
		.header = {.sh_type = is_init ? SHT_INIT_ARRAY : SHT_FINI_ARRAY,
			   .sh_flags = SHF_ALLOC | SHF_WRITE,
			   .sh_size = sizeof(uint64_t),
			   .sh_addralign = sizeof(uint64_t)},
		.data = pool_alloc(object->pool, 1, sizeof(uint64_t)),
		.group = fragment->group,
	};
	struct relocation entry = {.addend = (int64_t)size + 1,
				   .symbol = object_section_symbol(object, number),
				   .type = R_X86_64_64};

	pool_append(object->pool, &code, fragment->data, size);
	pool_append(object->pool, &code, (uint8_t[]){X86_RETURN, X86_CALL}, 2);
	pool_append(object->pool, &code, &back_to_start, sizeof(back_to_start));
	pool_append(object->pool, &code, (uint8_t[]){X86_RETURN}, 1);
	fragment->data = code.data;
	fragment->header.sh_size = code.size;
	object_add_relocation(object, object_add_section(object, list), entry);
}

static bool lists_constructors(const struct section *section)
{
	static const char *const names[] = {
		".init_array*", ".fini_array*", ".preinit_array*", ".ctors*", ".dtors*", NULL,
	};
	uint32_t type = section->header.sh_type;

	if (section->dropped || !section->relocation_count)
		return false;
	return type == SHT_INIT_ARRAY || type == SHT_FINI_ARRAY || type == SHT_PREINIT_ARRAY ||
	       matches(section->name, names);
}

static void add_jumps(struct object *object, uint32_t list)
{
	static const uint8_t jump[X86_JUMP_SIZE] = {X86_JUMP};
	struct pool_bytes code = {0};
	uint32_t jumps = object_add_section(
		object, (struct section){.name = ".text",
					 .header = {.sh_type = SHT_PROGBITS,
						    .sh_flags = SHF_ALLOC | SHF_EXECINSTR},
					 .group = object->sections[list].group});

	for (size_t i = 0; i < object->sections[list].relocation_count; i++) {
		struct relocation *entry = &object->sections[list].relocations[i];
		size_t start;

		if (entry->type != R_X86_64_64)
			continue;
		start = pool_append(object->pool, &code, jump, sizeof(jump));
		object_add_relocation(object, jumps,
				      (struct relocation){start + 1,
							  (int64_t)((uint64_t)entry->addend - 4),
							  entry->symbol, R_X86_64_PLT32});
		entry->addend = 0;
		entry->symbol = object_add_symbol(object, (struct symbol){.name = "smod_run_once",
									  .value = start,
									  .section = jumps,
									  .type = STT_FUNC,
									  .runs_once = true});
	}
	object->sections[jumps].data = code.data;
	object->sections[jumps].header.sh_size = code.size;
}

void prepare_constructors(struct object *object)
{
	/* A fragment's list is added at the end, where this loop still comes to it. */
	for (uint32_t i = 1; i < object->section_count; i++) {
		const struct section *section = &object->sections[i];
		bool is_init = strcmp(section->name, ".init") == 0;

		if (!section_is_code(section)) {
			if (lists_constructors(section))
				add_jumps(object, i);
		} else if (is_init || strcmp(section->name, ".fini") == 0) {
			make_function_of_fragment(object, i, is_init);
		}
	}
}
