#include "client-sdk/runtime/isolated/lines.h"

#include <signal.h>
#include <sys/mman.h>

#include "client-sdk/runtime/isolated/session.h"
#include "kernel/smod.h"

/* How long a wait goes without a look at the handle's health. */
#define CHECK_MS 50

#define WINDOW_AT_FIRST (256UL << 10)

/* Two frames further apart than this are taken to be on different stacks. */
#define STACK_REACH (1UL << 20)

static struct line *lines;
static uint32_t line_count;

/* smod_call() sleeps through this. No signal is held back here, so it is a plain system call. */
long gate_syscall(const struct gate_call *call)
{
	const long *a = call->argument;

	return bare_syscall(call->number, a[0], a[1], a[2], a[3], a[4], a[5]);
}

void *lines_reserve(size_t size)
{
	long address = SYS(mmap, 0, size, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

	if (address < 0)
		session_stop("cannot map memory; raise the limit on it");
	return (void *)address;
}

void lines_open(void)
{
	lines = lines_reserve(LINES_MAX * sizeof(*lines));
}

/* A callback that forks may still need its arguments, so arenas stay. */
void lines_after_fork(void)
{
	for (size_t i = 0; i < lesser(line_count, LINES_MAX); i++) {
		if (lines[i].window)
			SYS(munmap, lines[i].window, lines[i].window_size);
		if (lines[i].end.channel)
			SYS(munmap, lines[i].end.channel, PAGE);
	}
	SYS(madvise, lines, LINES_MAX * sizeof(*lines), MADV_DONTNEED);
	line_count = 0;
}

uint8_t *lines_window(struct line *line, size_t size)
{
	size_t wanted = lesser(greater(page_up(2 * size), WINDOW_AT_FIRST), LINE_WINDOW_SIZE);
	long moved;

	if (size <= line->window_size)
		return line->window;
	moved = SYS(mremap, line->window, line->window_size, wanted, MREMAP_MAYMOVE);
	if (moved < 0)
		session_stop("cannot map memory; raise the limit on it");
	line->window_size = wanted;
	return line->window = (uint8_t *)moved;
}

static int exchange(struct line *line, int kind, const struct claim *claim)
{
	int answer = smod_call(&line->end, kind, CHECK_MS);

	while (answer < 0) {
		if (claim)
			lines_check(claim);
		session_check();
		answer = smod_call(&line->end, CHANNEL_NOTHING, CHECK_MS);
	}
	if (answer == CHANNEL_STOP)
		session_lost();
	return answer;
}

int lines_exchange(const struct claim *claim, int kind)
{
	int answer = exchange(claim->line, kind, claim);

	lines_check(claim);
	return answer;
}

void lines_check(const struct claim *claim)
{
	const struct line *line = claim->line;

	if (!line->depth || line->calls[line->depth - 1].claim != claim)
		session_stop("a call went on after a fork within it, or on another stack; isolated "
			     "mode can't carry that");
}

static bool is_on_signal_stack(void)
{
	stack_t stack = {0};

	SYS(sigaltstack, 0, &stack);
	return stack.ss_flags & SS_ONSTACK;
}

/* A call is over if the stack has shrunk past it, or has grown over it. */
static bool was_left(const struct line_call *call, const struct claim *now)
{
	uint64_t then = (uint64_t)call->claim;

	if ((uint64_t)now >= then)
		return (uint64_t)now - then < STACK_REACH && !is_on_signal_stack();
	return then - (uint64_t)now < STACK_REACH && call->claim->serial != call->serial;
}

/* The handle gives up asking, and the results are dropped. */
static void finish_abandoned(struct line *line)
{
	int answer = line->taken ? exchange(line, CHANNEL_NOTHING, NULL) : CHANNEL_CALL;

	while (answer == CHANNEL_CALL || answer == CHANNEL_SYSCALL || answer == CHANNEL_DENIED)
		answer = exchange(line, CHANNEL_ABANDON, NULL);
	line->arena.start = line->calls[--line->depth].arena;
	__atomic_store_n(&line->taken, false, __ATOMIC_RELEASE);
}

static bool try_take(struct line *line)
{
	return !__atomic_exchange_n(&line->taken, true, __ATOMIC_ACQUIRE);
}

static struct line *add_line(uint64_t thread)
{
	uint32_t number = __atomic_fetch_add(&line_count, 1, __ATOMIC_RELAXED);
	struct line *line = &lines[number % LINES_MAX];

	if (number >= LINES_MAX)
		return NULL;
	line->taken = true;
	line->end.channel = session_map(LINE_CHANNEL(number), PAGE);
	line->window = session_map(LINE_WINDOW(number), line->window_size = WINDOW_AT_FIRST);
	session_attach(number);
	__atomic_store_n(&line->thread, thread, __ATOMIC_RELEASE);
	return line;
}

/* Nothing says when a thread has ended, so any line that is idle will do. */
static struct line *take_over(uint64_t thread)
{
	for (struct line *line = lines; line < lines + LINES_MAX; line++) {
		if (!line->thread || line->depth || !try_take(line))
			continue;
		if (!line->depth) {
			line->thread = thread;
			return line;
		}
		line->taken = false;
	}
	session_stop("more than 1024 calls are under way at once");
}

static struct line *find_line(const struct claim *claim)
{
	struct line *end =
		lines + lesser(__atomic_load_n(&line_count, __ATOMIC_RELAXED), LINES_MAX);
	struct line *line, *found = NULL;
	uint64_t thread;

	__asm__("mov %%fs:0, %0" : "=r"(thread));
	for (line = lines; line < end; line++) {
		if (__atomic_load_n(&line->thread, __ATOMIC_ACQUIRE) != thread)
			continue;
		while (line->depth && was_left(&line->calls[line->depth - 1], claim))
			finish_abandoned(line);
		if (!found && try_take(line))
			found = line;
	}
	found = found ? found : add_line(thread);
	return found ? found : take_over(thread);
}

void lines_claim(struct claim *claim)
{
	struct line *line;

	session_check_process();
	line = claim->line = find_line(claim);
	if (line->depth == LINE_DEPTH_MAX)
		session_stop("calls and callbacks are nested more than 64 deep");
	claim->serial = __builtin_ia32_rdtsc();
	line->calls[line->depth] = (struct line_call){claim, claim->serial, line->arena.start};
	/* So that a jump before the call is sent leaves nothing to wait for. */
	line->end.channel->kind = CHANNEL_RESULT;
	line->depth++;
}

void lines_release(struct claim *claim)
{
	claim->line->depth--;
	__atomic_store_n(&claim->line->taken, false, __ATOMIC_RELEASE);
}
