/* What the importer writes into an image, for code that is given as assembly. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/child.h"
#include "registry/image.h"
#include "repotool/import/import.h"
#include "repotool/import/names.h"
#include "tests/unit/unit.h"

/* For the tests' assembly. */
#define MACROS                                                          \
	".macro static name\n.type \\name, @function\n\\name:\n.endm\n" \
	".macro global name\n.globl \\name\nstatic \\name\n.endm\n"

static struct import_result result;
static struct error error;

/* Imports an archive with one member, one.o. */
static void import_assembly(const char *source)
{
	static const char script[] = "cd \"$0\" && as -o one.o && ar rc libone.a one.o && rm one.o";
	AUTO_BUFFER struct buffer input = {0};
	char folder[] = "/tmp/import.XXXXXX", path[64];
	struct child child = {.arguments = (const char *[]){"sh", "-c", script, folder, NULL},
			      .input = &input};
	int outcome;

	import_result_free(&result);
	assert_non_null(mkdtemp(folder));
	(void)snprintf(path, sizeof(path), "%s/libone.a", folder);
	buffer_printf(&input, "%s%s", MACROS, source);
	assert_int_equal(child_run(&child, &error), 0);
	outcome = import_library(&(struct import_request){.path = path}, &result, &error);
	assert_int_equal(unlink(path) | rmdir(folder), 0);
	if (outcome < 0)
		fail_msg("%s", error.text);
}

#define ARRAY(type, field)                  \
	((const type *)(result.image.data + \
			((const struct image_header *)result.image.data)->field.offset))

static const char *name_of(uint32_t function)
{
	return function == IMAGE_NO_FUNCTION
		       ? "-"
		       : ARRAY(char, bytes) + ARRAY(uint32_t, names)[function];
}

/* A section's entries, as "slot NAME@OFFSET" or "point NAME@OFFSET", with any unusual kind. */
static void assert_entries(size_t number, const char *expected)
{
	static const char *const kinds[] = {"", " withheld", " once", " resume", " support"};
	const struct image_section *section = &ARRAY(struct image_section, sections)[number];
	AUTO_BUFFER struct buffer text = {0};

	for (uint32_t i = 0; i < section->slot_count + section->point_count; i++) {
		struct image_entry entry =
			ARRAY(struct image_entry, entries)[section->first_entry + i];

		buffer_printf(&text, "%s%s %s@%u%s%s", i ? ", " : "",
			      i < section->slot_count ? "slot" : "point", name_of(entry.function),
			      entry.offset, kinds[entry.kind],
			      entry.flags & IMAGE_ENTRY_IFUNC ? " ifunc" : "");
	}
	assert_string_equal(buffer_text(&text), expected);
}

/* The first section's windows, as "OFFSET+SIZE", with the kind and the destructors' bits. */
static void assert_windows(const char *expected)
{
	static const char *const kinds[] = {"", " branch", " got"};
	AUTO_BUFFER struct buffer text = {0};

	for (uint32_t i = 0; i < ARRAY(struct image_section, sections)->window_count; i++) {
		struct image_window window = ARRAY(struct image_window, windows)[i];

		buffer_printf(&text, "%s%u+%u%s", i ? ", " : "", window.offset, window.size,
			      kinds[window.kind]);
		if (window.destructors)
			buffer_printf(&text, " %#x", window.destructors);
	}
	assert_string_equal(buffer_text(&text), expected);
}

TEST(aliases_share_a_slot_under_the_name_that_people_write)
{
	import_assembly("global __open\n"
			"global open64\n"
			"global open\n"
			"ret\n"
			"global close\n"
			"ret\n");
	assert_entries(0, "slot open@0, slot close@1");
	assert_int_equal(ARRAY(struct image_section, sections)->slots, 16);
}

TEST(only_static_functions_whose_address_is_taken_are_entries)
{
	import_assembly("static called\n"
			"ret\n"
			"static by_lea\n"
			"ret\n"
			"static by_table\n"
			"ret\n"
			"global get\n"
			"call called\nlea by_lea(%rip), %rax\nlabel: ret\n"
			".size get, . - get\n"
			".data\n.quad by_table, label\n");
	assert_entries(0, "slot get@3, point by_lea@1, point by_table@2");
}

TEST(code_without_a_symbol_is_named_by_its_place)
{
	import_assembly("global get\n"
			"lea .Lframe(%rip), %rax\n"
			"lea .Linside(%rip), %rax\nlea .Lbare(%rip), %rax\nret\n"
			".size get, . - get\n"
			".Lframe: .cfi_startproc\nnop\n.Linside: ret\n.cfi_endproc\n.Lbare: ret\n");
	assert_entries(0, "slot get@0, point one.o+0x16@22, point one.o+0x18@24");
}

TEST(the_body_of_a_function_is_that_function)
{
	import_assembly("global self\n"
			"static self.localalias\n"
			"lea self.localalias(%rip), %rax\nret\n");
	assert_entries(0, "slot self@0, point self@0");
	assert_int_equal(json_array_size(json_object_get(result.manifest, "functions")), 1);
}

TEST(an_ifunc_gets_a_slot_even_if_it_is_local)
{
	import_assembly(".type pick, @gnu_indirect_function\npick: ret\n"
			"global use\n"
			"jmp pick\n");
	assert_entries(0, "slot pick@0 ifunc, slot use@1");
}

TEST(a_constructor_has_a_slot_of_its_own)
{
	import_assembly("global set_up\n"
			"ret\n.section .init_array, \"aw\"\n.quad set_up, elsewhere\n");
	assert_entries(0, "slot set_up@0");
	assert_entries(1, "slot -@0 once, slot -@5 once");
}

TEST(landing_pads_and_the_return_of_setjmp_can_be_resumed)
{
	import_assembly("global guard\n"
			".cfi_startproc\n.cfi_lsda 0x1b, .Ltable\n"
			"call _setjmp\ncall other\nret\nret\n.cfi_endproc\n"
			".section .gcc_except_table, \"a\"\n"
			".Ltable: .byte 0xff, 0xff, 1, 8, 0, 5, 0, 0, 5, 5, 11, 0\n");
	assert_entries(0, "slot guard@0, point -@5 resume, point -@11 resume");
}

TEST(windows_cover_what_the_linker_reads_and_no_more)
{
	import_assembly(
		"call a\nje a\nlea a(%rip), %rax\njmp *a@GOTPCREL(%rip)\n"
		"mov a@GOTPCREL(%rip), %rax\n"
		".byte 0x66\nlea t@tlsgd(%rip), %rdi\n.byte 0x66, 0x66, 0x48\ncall __tls_get_addr@PLT\n");
	assert_windows("1+4 branch, 7+4 branch, 14+4, 18+6 got, 24+7, 31+16");
}

TEST(destructors_are_marked_unless_the_module_keeps_them_itself)
{
	import_assembly("call atexit\ncall pthread_key_create\njmp pthread_atfork\n"
			"global atexit\n"
			"ret\n");
	assert_windows("1+4 branch, 6+4 branch 0x2, 11+4 branch 0x7");
}

TEST(an_empty_last_function_still_has_a_byte)
{
	import_assembly("nop\n"
			"global unreachable\n");
	assert_entries(0, "slot unreachable@1");
	assert_int_equal(ARRAY(struct image_section, sections)->size, 2);
}

TEST(a_support_function_is_judged_if_it_has_an_ordinary_name_too)
{
	import_assembly("global __errno_location\n"
			"ret\n"
			"global __stack_chk_fail\n"
			"global abort\n"
			"ret\n");
	assert_entries(0, "slot __errno_location@0 support, slot abort@1");
}

TEST(cxx_names_are_those_of_the_source)
{
	struct pool pool = {0};

	assert_string_equal(names_demangle(&pool, "_ZN2ns1C1fEi", true), "ns::C::f(int)");
	assert_string_equal(names_demangle(&pool, "_ZN2ns1C1fEi", false), "ns::C::f");
	assert_string_equal(names_demangle(&pool, "_ZThn8_N1A1fEv", true), "A::f()");
	assert_string_equal(names_demangle(&pool, "_ZTv0_n24_N1AD1Ev", true), "A::~A()");
	assert_string_equal(names_demangle(&pool, "_Z4nameB5cxx11v", true), "name()");
	assert_string_equal(names_demangle(&pool, "_Z3maxIiET_S0_S0_", true), "max<int>(int, int)");
	assert_null(names_demangle(&pool, "deflate", true));
	assert_null(names_demangle(&pool, "_ZTh", true));
	pool_clear(&pool);
}

static int clean_up(void **state __attribute__((unused)))
{
	import_result_free(&result);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(aliases_share_a_slot_under_the_name_that_people_write),
		cmocka_unit_test(only_static_functions_whose_address_is_taken_are_entries),
		cmocka_unit_test(code_without_a_symbol_is_named_by_its_place),
		cmocka_unit_test(the_body_of_a_function_is_that_function),
		cmocka_unit_test(an_ifunc_gets_a_slot_even_if_it_is_local),
		cmocka_unit_test(a_constructor_has_a_slot_of_its_own),
		cmocka_unit_test(landing_pads_and_the_return_of_setjmp_can_be_resumed),
		cmocka_unit_test(windows_cover_what_the_linker_reads_and_no_more),
		cmocka_unit_test(destructors_are_marked_unless_the_module_keeps_them_itself),
		cmocka_unit_test(an_empty_last_function_still_has_a_byte),
		cmocka_unit_test(a_support_function_is_judged_if_it_has_an_ordinary_name_too),
		cmocka_unit_test(cxx_names_are_those_of_the_source),
	};

	return cmocka_run_group_tests(tests, NULL, clean_up);
}
