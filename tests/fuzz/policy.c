/*
 * Compiles any bytes as a policy, which must give a valid ruling or an error. Then damages that
 * ruling: whatever still passes the daemon's check must be safe for a handle to evaluate.
 */
#include <stdlib.h>
#include <string.h>

#include "common/cleanup.h"
#include "common/text.h"
#include "repotool/policy/compile.h"
#include "tests/fuzz/fuzz.h"

#define DAMAGES 16

static const char *names[][2] = {{"open", "__open"}, {"printf"}, {"gzread"}, {"a::f(int)", "_Z1f"}};
static struct parameter parameters[] = {{"path", "const char *", RULING_U64, 0},
					{"ratio", "double", 0, 0},
					{"flags", "short", RULING_S16, 7}};
static struct callee callees[] = {
	{names[0], 2, .typed = true, .parameters = parameters, .parameter_count = 3},
	{names[1], 1, .inserted = 1, .typed = true, .variadic = true, .parameters = parameters,
	 .parameter_count = 1},
	{names[2], .name_count = 1},
	{names[3], 2, .withheld = true},
};
static const struct catalog catalog = {callees, COUNT_OF(callees)};

static FILE *nowhere;

/* NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer's declaration */
int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	(void)argc;
	(void)argv;
	nowhere = pool_require(fopen("/dev/null", "we"));
	return 0;
}

/* The program's memory is one string, at address 64. */
static size_t read_memory(void *to, uint64_t from, size_t size)
{
	static const char memory[128] = "/tmp/a.gz";

	if (from < 64 || from - 64 >= sizeof(memory) || size > sizeof(memory) - (from - 64))
		return 0;
	memcpy(to, memory + (from - 64), size);
	return size;
}

static int64_t now(void)
{
	return 1900000000;
}

static void evaluate(const struct ruling *ruling)
{
	static const uint32_t groups[] = {5};
	static const uint64_t registers[] = {64, 0, 7, UINT64_MAX, 0x100000001, 3};
	const struct ruling_subject subject = {1000, 1, groups, "/usr/bin/x", NULL};
	struct ruling_ranges ranges;
	const struct ruling_call call = {registers, 64, 2, read_memory, now, &ranges};
	bool admitted = ruling_could_permit(ruling, &subject);
	struct ruling_verdict verdict;

	for (uint32_t i = 0; i < catalog.count; i++) {
		ranges.count = 0;
		ruling_decide(ruling, &subject, i, &call, &verdict);
		if (!ruling_ranges_have(&ranges, registers))
			abort();
		/* Nobody who can make a call is turned away at the start. */
		if (verdict.action != RULING_DENY && !admitted)
			abort();
		if (strlen(ruling_hook_name(ruling, verdict.detail)) > ruling_size(ruling))
			abort();
		ruling_decide_syscall(ruling, &subject, 400UL * i, &call, &verdict);
	}
}

static void damage(struct pool_bytes *ruling, const uint8_t *data, size_t size)
{
	uint64_t seed = 0;

	for (size_t i = 0; i < size; i++)
		seed = seed * 31 + data[i];
	for (int i = 0; i < DAMAGES; i++) {
		uint8_t *byte, kept;

		seed = seed * 6364136223846793005U + 1;
		byte = ruling->data + (seed >> 32) % ruling->size;
		kept = *byte;
		*byte ^= 1 << (seed >> 29 & 7);
		if (ruling_valid(ruling->data, ruling->size, catalog.count))
			evaluate((const struct ruling *)ruling->data);
		else
			*byte = kept;
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	CLEANUP(text_free) struct text text = {0};
	struct source source = {.pool = &pool, .name = "fuzz", .messages = nowhere};
	struct pool_bytes ruling = {0};
	struct policy policy;
	struct error error;

	if (text_decode(data, size, &text, &error) < 0)
		return 0;
	source.text = text.bytes;
	source.guessed = text.guessed;
	if (policy_parse(&source, &policy) < 0 ||
	    policy_compile(&policy, &catalog, false, &ruling) < 0)
		return 0;
	if (!ruling_valid(ruling.data, ruling.size, catalog.count))
		abort();
	evaluate((const struct ruling *)ruling.data);
	damage(&ruling, data, size);
	return 0;
}
