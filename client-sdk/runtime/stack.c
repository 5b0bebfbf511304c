#include "client-sdk/runtime/stack.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "client-sdk/runtime/share.h"

/* What "unlimited" comes to, and the distance that the kernel would keep from other mappings. */
#define STACK_SIZE_MAX (4UL << 30)
#define STACK_GUARD (1UL << 20)

/* Fields of /proc/self/stat, counted from 1. */
enum {
	STAT_NAME = 2,
	STAT_START_CODE = 26,
	STAT_START_DATA = 45,
	STAT_FIELDS = 52,
};

static struct region stack;

static bool read_stat(uint64_t field[STAT_FIELDS])
{
	long file = SYS(open, "/proc/self/stat", O_RDONLY | O_CLOEXEC), size;
	char text[1024] = {0};
	size_t index = STAT_NAME;
	long at;

	if (file < 0)
		return false;
	size = SYS(read, file, text, sizeof(text));
	SYS(close, file);
	for (at = size; at > 0 && text[at - 1] != ')'; at--)
		;
	for (; at < size && index < STAT_FIELDS; at++) {
		if (text[at] == ' ')
			index++;
		else
			field[index] = field[index] * 10 + (uint64_t)(text[at] - '0');
	}
	return index == STAT_FIELDS;
}

/*
 * The kernel shows a command line only from anonymous memory, so ps and pgrep would see none.
 * Point it at a private copy. Kernels without checkpoint support refuse, which does no harm.
 */
static void keep_command_line(void)
{
	uint64_t field[STAT_FIELDS] = {0};
	const uint64_t *code = field + STAT_START_CODE, *data = field + STAT_START_DATA;
	struct prctl_mm_map map;
	struct span strings;
	uint64_t shift;
	long copy;

	if (!read_stat(field))
		return;
	strings = (struct span){data[3], data[6]};
	if (!span_has(stack.span, strings.start) || strings.end > stack.span.end)
		return;
	copy = SYS(mmap, 0, span_size(strings), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
		   -1, 0);
	if (copy < 0)
		return;
	memcpy((void *)copy, (void *)strings.start, span_size(strings));
	shift = (uint64_t)copy - strings.start;
	map = (struct prctl_mm_map){
		.start_code = code[0],
		.end_code = code[1],
		.start_stack = code[2],
		.start_data = data[0],
		.end_data = data[1],
		.start_brk = data[2],
		.brk = (uint64_t)SYS(brk, 0),
		.arg_start = data[3] + shift,
		.arg_end = data[4] + shift,
		.env_start = data[5] + shift,
		.env_end = data[6] + shift,
		.exe_fd = (uint32_t)-1,
	};
	SYS(prctl, PR_SET_MM, PR_SET_MM_MAP, &map, sizeof(map));
}

static uint64_t lowest_allowed(void)
{
	struct region below = region_at(stack.span.start - 1);
	struct rlimit limit = {0};
	uint64_t lowest;

	if (below.kind != REGION_NONE)
		return stack.span.start;
	SYS(getrlimit, RLIMIT_STACK, &limit);
	lowest = stack.span.end - page_down(lesser(limit.rlim_cur, STACK_SIZE_MAX));
	return lesser(stack.span.start, greater(lowest, below.span.start + STACK_GUARD));
}

int stack_share(uint64_t lowest)
{
	int result;

	stack = region_at(lowest);
	keep_command_line();
	result = share_store((struct span){page_down(lowest), stack.span.end});
	stack.span.start = lowest_allowed();
	return result ? result : share_map(&stack, 0);
}

void stack_follow_limit(void)
{
	struct region more = region_at(stack.span.start);

	more.span = (struct span){lowest_allowed(), stack.span.start};
	more.flags &= ~REGION_EXPOSED;
	if (span_size(more.span) && !share_map(&more, 0))
		stack.span.start = more.span.start;
}
