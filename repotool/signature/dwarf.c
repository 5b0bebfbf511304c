/* Reads signatures from an object file's DWARF. */
#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <string.h>

#include "common/file.h"
#include "common/pool.h"
#include "repotool/signature/signature.h"
#include "repotool/signature/sources.h"

#define TYPE_DEPTH_MAX 16
#define PARAMETERS_MAX 256

struct reading {
	struct pool pool;
	json_t *signatures;
	const char *member;
	bool is_c;
};

static Dwarf_Die *follow(Dwarf_Die *die, unsigned name, Dwarf_Die *result)
{
	Dwarf_Attribute attribute;

	return dwarf_formref_die(dwarf_attr_integrate(die, name, &attribute), result);
}

static Dwarf_Word number_of(Dwarf_Die *die, unsigned name)
{
	Dwarf_Attribute attribute;
	Dwarf_Word number;

	return dwarf_formudata(dwarf_attr_integrate(die, name, &attribute), &number) ? 0 : number;
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is counted */
static const char *spell_type_of(struct pool *pool, Dwarf_Die *owner, unsigned depth)
{
	Dwarf_Die type;

	if (!follow(owner, DW_AT_type, &type) || depth > TYPE_DEPTH_MAX)
		return "void";

	const char *name = dwarf_diename(&type);
	int tag = dwarf_tag(&type);

	if (name)
		return tag == DW_TAG_structure_type ? pool_format(pool, "struct %s", name) : name;
	if (tag == DW_TAG_subroutine_type)
		return "function";
	if (!dwarf_hasattr(&type, DW_AT_type) && tag != DW_TAG_pointer_type &&
	    tag != DW_TAG_const_type)
		return "(unnamed)";

	const char *inner = spell_type_of(pool, &type, depth + 1);
	bool after_star = *inner && inner[strlen(inner) - 1] == '*';

	if (tag == DW_TAG_pointer_type || tag == DW_TAG_reference_type)
		return pool_format(pool, "%s%s%c", inner, after_star ? "" : " ",
				   tag == DW_TAG_pointer_type ? '*' : '&');
	return tag == DW_TAG_const_type && !after_star ? pool_format(pool, "const %s", inner)
						       : inner;
}

static enum value_kind kind_of_encoding(Dwarf_Word encoding)
{
	switch (encoding) {
	case DW_ATE_signed:
	case DW_ATE_signed_char:
		return VALUE_SIGNED;
	case DW_ATE_unsigned:
	case DW_ATE_unsigned_char:
	case DW_ATE_boolean:
	case DW_ATE_UTF:
		return VALUE_UNSIGNED;
	case DW_ATE_float:
		return VALUE_FLOAT;
	default:
		return VALUE_OTHER;
	}
}

/* DWARF does not give a record's alignment, but it divides the size. */
static struct value_type type_of(const struct reading *reading, Dwarf_Die *owner)
{
	Dwarf_Die type, underlying;

	if (!follow(owner, DW_AT_type, &type) || dwarf_peel_type(&type, &type) != 0)
		return (struct value_type){.kind = VALUE_VOID};
	if (dwarf_tag(&type) == DW_TAG_enumeration_type && follow(&type, DW_AT_type, &underlying))
		dwarf_peel_type(&underlying, &type);

	size_t size = number_of(&type, DW_AT_byte_size);

	switch (dwarf_tag(&type)) {
	case DW_TAG_pointer_type:
	case DW_TAG_reference_type:
	case DW_TAG_rvalue_reference_type:
		return (struct value_type){VALUE_POINTER, sizeof(void *), 0};
	case DW_TAG_base_type:
		return (struct value_type){kind_of_encoding(number_of(&type, DW_AT_encoding)), size,
					   0};
	case DW_TAG_structure_type:
	case DW_TAG_union_type:
		/* How C++ passes a class depends on its constructors. */
		return (struct value_type){reading->is_c ? VALUE_RECORD : VALUE_OTHER, size,
					   size & -size};
	default:
		return (struct value_type){VALUE_OTHER, size, 0};
	}
}

static bool is_variadic(Dwarf_Die *function)
{
	Dwarf_Die child;

	for (int end = dwarf_child(function, &child); !end; end = dwarf_siblingof(&child, &child))
		if (dwarf_tag(&child) == DW_TAG_unspecified_parameters)
			return true;
	return false;
}

static int read_function(Dwarf_Die *function, void *context)
{
	struct reading *reading = context;
	struct signature signature;
	Dwarf_Attribute attribute;
	Dwarf_Die origin, child;
	const char *name =
		dwarf_formstring(dwarf_attr_integrate(function, DW_AT_linkage_name, &attribute));
	unsigned count = 0;

	name = name ? name : dwarf_diename(function);
	if (!name)
		return DWARF_CB_OK;
	if (!dwarf_hasattr_integrate(function, DW_AT_external))
		name = pool_format(&reading->pool, "%s/%s", reading->member, name);
	/* An optimised copy of a C function may list its parameters in any order. */
	if (reading->is_c && follow(function, DW_AT_abstract_origin, &origin))
		function = &origin;

	signature_begin(&signature, type_of(reading, function), is_variadic(function));
	for (int end = dwarf_child(function, &child); !end && count++ < PARAMETERS_MAX;
	     end = dwarf_siblingof(&child, &child))
		if (dwarf_tag(&child) == DW_TAG_formal_parameter)
			signature_add(&signature, dwarf_diename(&child),
				      spell_type_of(&reading->pool, &child, 0),
				      type_of(reading, &child));
	if (json_object_get(reading->signatures, name))
		json_decref(signature.json);
	else
		json_object_set_new(reading->signatures, name, signature.json);
	return DWARF_CB_OK;
}

/* Nothing is looked for outside the member, on the disk or on a server. */
static int find_nothing(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
			const char *file, const char *link, GElf_Word checksum, char **found)
{
	(void)module, (void)data, (void)name, (void)base;
	(void)file, (void)link, (void)checksum, (void)found;
	return -1;
}

static void read_units(struct reading *reading, Dwfl_Module *module)
{
	Dwarf_Addr bias;
	Dwarf *dwarf = dwfl_module_getdwarf(module, &bias);
	Dwarf_Die unit;

	for (Dwarf_CU *at = NULL;
	     dwarf && !dwarf_get_units(dwarf, at, &at, NULL, NULL, &unit, NULL);) {
		int language = dwarf_srclang(&unit);

		reading->is_c = language == DW_LANG_C || language == DW_LANG_C89 ||
				language == DW_LANG_C99 || language == DW_LANG_C11;
		/* Other languages pass arguments in their own ways, and an assembler lists none. */
		if (reading->is_c || language == DW_LANG_C_plus_plus ||
		    language == DW_LANG_C_plus_plus_11 || language == DW_LANG_C_plus_plus_14)
			dwarf_getfuncs(&unit, read_function, reading, 0);
	}
}

int signatures_from_dwarf(void *signatures, const char *member, const void *bytes, size_t size,
			  struct error *error)
{
	static const Dwfl_Callbacks callbacks = {.find_debuginfo = find_nothing,
						 .section_address = dwfl_offline_section_address};
	static const char sign[] = "debug_info";
	struct reading reading = {.signatures = signatures, .member = member};

	if (!memmem(bytes, size, sign, sizeof(sign)))
		return 0;

	int file = file_sealed("member", bytes, size, error);

	if (file < 0)
		return -1;

	/* libdwfl applies an object's relocations, and takes the descriptor if it succeeds. */
	Dwfl *session = pool_require(dwfl_begin(&callbacks));
	Dwfl_Module *module = dwfl_report_offline(session, member, member, file);

	dwfl_report_end(session, NULL, NULL);
	if (module)
		read_units(&reading, module);
	else
		close(file);
	dwfl_end(session);
	pool_clear(&reading.pool);
	return 0;
}
