#include "kernel/fill.h"

#include <sys/mman.h>

#include "kernel/gate.h"
#include "kernel/site.h"

#define STEP 32

/* How far back "call 0xe8e8e8e8" goes from its first byte. */
#define SLIDE_DISTANCE (0x17171718UL - 5)
/* How far back the slide's jump goes from its end. Its operand reads as nop, nop, nop, clc. */
#define TABLE_DISTANCE 0x076f6f70UL

enum pattern {
	PATTERN_FILL,
	PATTERN_SLIDE,
	PATTERN_TABLE,
};

void fill_write(uint8_t *file)
{
	static const uint8_t to_table[] = {0xe9, 0x90, 0x90, 0x90, 0xf8};
	static const uint8_t to_gate[] = {0x65, 0xff, 0x24, 0x25, GATE_ENTER, 0, 0, 0};
	uint8_t *slide = file + PATTERN_SLIDE * FILL_PATTERN_SIZE;
	uint8_t *table = file + PATTERN_TABLE * FILL_PATTERN_SIZE;

	memset(file, FILL_BYTE, FILL_PATTERN_SIZE);
	memset(slide, 0x90, FILL_PATTERN_SIZE);
	memset(table, 0xcc, FILL_PATTERN_SIZE);
	for (size_t at = 0; at < FILL_PATTERN_SIZE; at += STEP) {
		memcpy(slide + at + STEP - sizeof(to_table), to_table, sizeof(to_table));
		memcpy(table + at + -TABLE_DISTANCE % STEP, to_gate, sizeof(to_gate));
	}
}

static int lay(int file, enum pattern pattern, struct span span, int flags)
{
	for (uint64_t at = span.start; at < span.end; at += FILL_PATTERN_SIZE) {
		/* Private, so that a debugger can set a breakpoint in it. */
		long result = SYS(mmap, at, lesser(span.end - at, FILL_PATTERN_SIZE),
				  PROT_READ | PROT_EXEC, MAP_PRIVATE | flags, file,
				  pattern * FILL_PATTERN_SIZE);

		if (result < 0)
			return (int)result;
	}
	return 0;
}

int fill_cover(int file, struct span span)
{
	return lay(file, PATTERN_FILL, span, MAP_FIXED);
}

static struct span landing(struct span from, uint64_t distance)
{
	return (struct span){page_down(from.start - distance),
			     page_up(from.end - distance + 2UL * STEP)};
}

struct span fill_slide(struct span code)
{
	return landing(code, SLIDE_DISTANCE);
}

struct span fill_table(struct span code)
{
	return landing(fill_slide(code), TABLE_DISTANCE);
}

struct span fill_thunks(struct span code)
{
	uint64_t start = fill_slide(code).end;

	return (struct span){start, start + SITE_ARENA_SIZE};
}

int fill_connect(int file, struct span code, int flags)
{
	int result;

	if (span_size(code) > FILL_CODE_MAX)
		return -EFBIG;
	if (code.start < SLIDE_DISTANCE + TABLE_DISTANCE + 2 * PAGE)
		return -EFAULT;
	result = lay(file, PATTERN_SLIDE, fill_slide(code), flags);
	return result < 0 ? result : lay(file, PATTERN_TABLE, fill_table(code), flags);
}
