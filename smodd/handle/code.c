#include "smodd/handle/code.h"

#include <sys/mman.h>

#include "kernel/channel.h"

#define RANGES_MAX (LAYOUT_LIBRARIES_MAX + 12 + 4 * PROGRAM_MODULES_MAX)
#define ARENAS 2 /* near the program, and near the libraries */
#define CALL_SIZE_MAX 7

#define RUNNABLE (PROT_READ | PROT_EXEC)

struct range {
	struct span span;
	enum code_kind kind;
	uint8_t *marks; /* a bit for each byte */
};

static struct range ranges[RANGES_MAX];
static size_t range_count;
static struct span arenas[ARENAS];
static size_t arena_count;
static struct bare_lock lock;

void code_lock(void)
{
	bare_lock(&lock);
}

void code_unlock(void)
{
	bare_unlock(&lock);
}

bool code_add(struct span span, enum code_kind kind)
{
	struct range range = {span, kind, NULL};

	if (kind != CODE_GATE)
		range.marks = heap_allocate(span_size(span) / 8);
	if (range_count == RANGES_MAX || (kind != CODE_GATE && !range.marks))
		return false;
	ranges[range_count] = range;
	__atomic_add_fetch(&range_count, 1, __ATOMIC_RELEASE);
	return true;
}

static const struct range *range_at(uint64_t address)
{
	size_t count = __atomic_load_n(&range_count, __ATOMIC_ACQUIRE);

	for (size_t i = 0; i < count; i++)
		if (span_has(ranges[i].span, address))
			return &ranges[i];
	return NULL;
}

enum code_kind code_kind_at(uint64_t address)
{
	const struct range *range = range_at(address);

	return range ? range->kind : CODE_NONE;
}

bool code_is_free(struct span span)
{
	if ((span.start | span.end) % PAGE || span.start >= span.end || span.end > USER_END ||
	    span_meets(span, HANDLE_OWN))
		return false;
	for (size_t i = 0; i < range_count; i++)
		if (span_meets(span, ranges[i].span))
			return false;
	return true;
}

bool code_add_thunks(uint64_t address)
{
	struct span arena = {address, address + SITE_ARENA_SIZE};

	if (arena_count == ARENAS || !code_is_free(arena) ||
	    SYS(mmap, address, SITE_ARENA_SIZE, RUNNABLE,
		MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) < 0)
		return false;
	arenas[arena_count++] = arena;
	return code_add(arena, CODE_GATE);
}

static uint8_t *mark_of(uint64_t address)
{
	const struct range *range = range_at(address);

	return range && range->marks ? range->marks + (address - range->span.start) / 8 : NULL;
}

void code_mark(uint64_t address)
{
	uint8_t *mark = mark_of(address), bit = (uint8_t)(1U << address % 8);

	if (mark && !(*mark & bit))
		__atomic_fetch_or(mark, bit, __ATOMIC_RELAXED);
}

bool code_is_marked(uint64_t address)
{
	const uint8_t *mark = mark_of(address);

	return mark && *mark >> address % 8 & 1;
}

bool code_follows_call(uint64_t address)
{
	const struct range *range = range_at(address);
	const uint8_t *end = (const uint8_t *)address;

	if (!range || !range->marks || address - range->span.start < CALL_SIZE_MAX)
		return false;
	if (end[-5] == 0xe8)
		return true;
	for (int size = 2; size <= CALL_SIZE_MAX; size++)
		if (end[-size] == 0xff && (end[1 - size] & 0x38) == 0x10)
			return true;
	return false;
}

/* The pages stay executable throughout, since other threads may be in them. */
static bool set_writable(uint64_t start, size_t size, bool writable)
{
	return !SYS(mprotect, page_down(start), page_up(start + size) - page_down(start),
		    RUNNABLE | (writable ? PROT_WRITE : 0));
}

/* A store within one cache line is seen whole or not at all. */
static bool fits_one_store(uint64_t address, size_t size)
{
	return address % CACHE_LINE + size <= CACHE_LINE;
}

static bool store(uint64_t address, const uint8_t *bytes, size_t size)
{
	uint64_t at = lesser(address, (address | (CACHE_LINE - 1)) + 1 - 8), word;

	memcpy(&word, (void *)at, sizeof(word));
	memcpy((uint8_t *)&word + (address - at), bytes, size);
	if (!set_writable(at, sizeof(word), true))
		return false;
	__asm__ volatile("mov %1, (%0)" : : "r"(at), "r"(word) : "memory");
	set_writable(at, sizeof(word), false);
	return true;
}

void code_put_jump(uint64_t from, uint64_t to)
{
	uint8_t jump[SITE_JUMP_SIZE];

	code_lock();
	if (fits_one_store(from, sizeof(jump)) && site_make_jump(from, to, jump))
		store(from, jump, sizeof(jump));
	code_unlock();
}

static bool make_thunk(const struct site *site, uint64_t from, uint8_t jump[SITE_JUMP_SIZE])
{
	bool made = false;

	for (size_t i = 0; i < arena_count && !made; i++) {
		struct span room = arenas[i];

		if (!site_make_jump(from, room.start, jump) ||
		    !set_writable(room.start, span_size(room), true))
			continue;
		made = site_write_thunk(site, &arenas[i]);
		set_writable(room.start, span_size(room), false);
	}
	return made;
}

/* For a site with no room for a jump: its syscall becomes a short jump to one nearby. */
static void divert_by_padding(const uint8_t *syscall, struct span code)
{
	const struct site site = {syscall, syscall, SITE_ANY_NUMBER};
	uint64_t room = site_find_padding(syscall, code);
	uint8_t jump[SITE_JUMP_SIZE];
	const uint8_t hop[] = {0xeb, (uint8_t)(room - (uint64_t)syscall - SITE_SYSCALL_SIZE)};

	if (room && *syscall != hop[0] && fits_one_store(room, sizeof(jump)) &&
	    make_thunk(&site, room, jump) && store(room, jump, sizeof(jump)))
		store((uint64_t)syscall, hop, sizeof(hop));
}

void code_divert(uint64_t syscall, long number)
{
	const struct range *range = range_at(syscall);
	const uint8_t *instruction = (const uint8_t *)syscall;
	uint8_t jump[SITE_JUMP_SIZE];
	struct site site;

	if (!range || !range->marks)
		return;
	code_lock();
	if (site_find(instruction, (const uint8_t *)range->span.start, &site) &&
	    site.number == number && fits_one_store((uint64_t)site.start, sizeof(jump)) &&
	    make_thunk(&site, (uint64_t)site.start, jump))
		store((uint64_t)site.start, jump, sizeof(jump));
	else if (fits_one_store(syscall, SITE_SYSCALL_SIZE))
		divert_by_padding(instruction, range->span);
	code_unlock();
}
