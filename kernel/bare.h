/*
 * What the client runtime and the handle have in place of a C library. They run in the middle of
 * a program's call, on its thread pointer and with its vector registers live, so they may touch
 * neither. System calls return a negative errno value when they fail.
 */
#ifndef KERNEL_BARE_H
#define KERNEL_BARE_H

#include <errno.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdnoreturn.h>
#include <string.h>
#include <sys/syscall.h>

/* Everything is then reached relative to the code, so nothing needs relocating. */
#if !__STDC_HOSTED__
#pragma GCC visibility push(hidden)
#endif

#define PAGE 4096UL
#define USER_END (1UL << 47)

#ifndef COUNT_OF
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#endif

static inline uint64_t page_down(uint64_t address)
{
	return address & ~(PAGE - 1);
}

static inline uint64_t page_up(uint64_t address)
{
	return page_down(address + PAGE - 1);
}

static inline uint64_t lesser(uint64_t a, uint64_t b)
{
	return a < b ? a : b;
}

static inline uint64_t greater(uint64_t a, uint64_t b)
{
	return a > b ? a : b;
}

/* The addresses from start up to, but without, end. */
struct span {
	uint64_t start, end;
};

static inline bool span_has(struct span span, uint64_t address)
{
	return address >= span.start && address < span.end;
}

static inline bool span_meets(struct span a, struct span b)
{
	return a.start < b.end && b.start < a.end;
}

static inline uint64_t span_size(struct span span)
{
	return span.end - span.start;
}

static inline long bare_syscall(long number, long a, long b, long c, long d, long e, long f)
{
	register long r10 __asm__("r10") = d;
	register long r8 __asm__("r8") = e;
	register long r9 __asm__("r9") = f;

	__asm__ volatile("syscall"
			 : "+a"(number)
			 : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
			 : "rcx", "r11", "memory");
	return number;
}

#define SYS_PADDED(number, a, b, c, d, e, f, ...) \
	bare_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))
#define SYS(name, ...) SYS_PADDED(SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

static inline noreturn void bare_exit(int status)
{
	for (;;)
		SYS(exit_group, status);
}

/* A mutex for the threads of one process. Zero is unlocked. */
struct bare_lock {
	uint32_t state;
};

void bare_lock(struct bare_lock *lock);
bool bare_lock_within(struct bare_lock *lock, long seconds); /* false if it stays taken */
void bare_unlock(struct bare_lock *lock);

/* The monotonic clock. */
uint64_t bare_milliseconds(void);

/* Knows %s, %d, %u, %ld, %lu and %lx. Always terminates the text, and returns its length. */
size_t bare_vformat(char *text, size_t size, const char *format, va_list arguments)
	__attribute__((format(printf, 3, 0)));
size_t bare_format(char *text, size_t size, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

/* One line of /proc/self/maps. */
struct bare_mapping {
	struct span span;
	uint64_t offset, inode;
	int protection;
	bool shared;
	char name[16]; /* how it begins, without folders */
};

/* Visits this process's mappings in order, until visit returns false. */
int bare_each_mapping(bool (*visit)(void *context, const struct bare_mapping *mapping),
		      void *context);

#endif
