/* Finding system call sites. A wrong find would corrupt code, so most cases are refusals. */
#include "kernel/site.h"

#include "tests/unit/unit.h"

#define NONE (-2)

/* The bytes end with the syscall. Returns the site's number, and its offset in *start. */
static long find(const uint8_t *bytes, size_t size, long *start)
{
	uint8_t code[128];
	uint8_t *first = code + 64;
	struct site site;

	memset(code, 0xcc, sizeof(code));
	memcpy(first, bytes, size);
	if (!site_find(first + size - SITE_SYSCALL_SIZE, code, &site))
		return NONE;
	*start = site.start - first;
	return site.number;
}

#define FIND(start, ...)                                 \
	find((const uint8_t[]){__VA_ARGS__, 0x0f, 0x05}, \
	     sizeof((const uint8_t[]){__VA_ARGS__, 0x0f, 0x05}), start)

static void finds_the_move_that_loads_the_number(void **state)
{
	long start = -1;

	(void)state;
	/* nop; mov $9, %eax */
	assert_int_equal(FIND(&start, 0x90, 0xb8, 9, 0, 0, 0), 9);
	assert_int_equal(start, 1);
	/* mov $56, %edx; xor %esi, %esi; mov %edx, %eax */
	assert_int_equal(FIND(&start, 0xba, 56, 0, 0, 0, 0x31, 0xf6, 0x89, 0xd0), 56);
	assert_int_equal(start, 0);
	/* mov %rdi, %rax; mov %r8, %r10 */
	assert_int_equal(FIND(&start, 0x48, 0x89, 0xf8, 0x4d, 0x89, 0xc2), SITE_ANY_NUMBER);
}

static void refuses_what_it_could_not_move(void **state)
{
	long start;

	(void)state;
	/* mov $9, %eax; xor %eax, %eax */
	assert_int_equal(FIND(&start, 0xb8, 9, 0, 0, 0, 0x31, 0xc0), NONE);
	/* mov $9, %eax; lea 0(%rip), %rdi */
	assert_int_equal(FIND(&start, 0xb8, 9, 0, 0, 0, 0x48, 0x8d, 0x3d, 0, 0, 0, 0), NONE);
	/* mov $9, %eax; je .+2 */
	assert_int_equal(FIND(&start, 0xb8, 9, 0, 0, 0, 0x74, 0), NONE);
	/* mov $9, %r8d */
	assert_int_equal(FIND(&start, 0x41, 0xb8, 9, 0, 0, 0), NONE);
	/* mov $9, %eax; mov $0x50f0000, %edi: no syscall at all */
	assert_int_equal(FIND(&start, 0xb8, 9, 0, 0, 0, 0xbf, 0, 0), NONE);
}

static void finds_padding_only_within_a_short_jump(void **state)
{
	static _Alignas(16) uint8_t code[512];
	const struct span all = {(uint64_t)code, (uint64_t)code + sizeof(code)};

	(void)state;
	memcpy(code + 248, (const uint8_t[]){0x0f, 0x1f, 0x84}, 3);
	assert_int_equal(site_find_padding(code + 122, all), code + 251);
	assert_int_equal(site_find_padding(code + 121, all), 0);
	assert_int_equal(site_find_padding(code + 377, all), code + 251);
	assert_int_equal(site_find_padding(code + 378, all), 0);
}

static void makes_no_jump_that_cannot_reach(void **state)
{
	uint8_t jump[SITE_JUMP_SIZE];

	(void)state;
	assert_true(site_make_jump(0x1000, 0x1105, jump));
	assert_memory_equal(jump, "\xe9\x00\x01\x00\x00", sizeof(jump));
	assert_false(site_make_jump(0x1000, 1UL << 32, jump));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(finds_the_move_that_loads_the_number),
		cmocka_unit_test(refuses_what_it_could_not_move),
		cmocka_unit_test(finds_padding_only_within_a_short_jump),
		cmocka_unit_test(makes_no_jump_that_cannot_reach),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
