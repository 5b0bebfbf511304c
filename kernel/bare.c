#include "kernel/bare.h"

#include <linux/futex.h>
#include <time.h>

void *memcpy(void *restrict dest, const void *restrict src, size_t n)
{
	void *cursor = dest;

	__asm__ volatile("rep movsb" : "+D"(cursor), "+S"(src), "+c"(n) : : "memory");
	return dest;
}

void *memmove(void *dest, const void *src, size_t n)
{
	uint8_t *target = dest;
	const uint8_t *source = src;

	if (target <= source || target >= source + n)
		return memcpy(dest, src, n);
	for (; n >= 8; n -= 8) {
		uint64_t word;

		__builtin_memcpy(&word, source + n - 8, 8);
		__builtin_memcpy(target + n - 8, &word, 8);
	}
	while (n--)
		target[n] = source[n];
	return dest;
}

void *memset(void *s, int c, size_t n)
{
	void *cursor = s;

	__asm__ volatile("rep stosb" : "+D"(cursor), "+c"(n) : "a"(c) : "memory");
	return s;
}

int memcmp(const void *s1, const void *s2, size_t n)
{
	const uint8_t *a = s1, *b = s2;
	size_t i = 0;

	for (; i + 8 <= n; i += 8) {
		uint64_t x, y;

		__builtin_memcpy(&x, a + i, 8);
		__builtin_memcpy(&y, b + i, 8);
		if (x != y)
			break;
	}
	for (; i < n; i++)
		if (a[i] != b[i])
			return a[i] - b[i];
	return 0;
}

size_t strlen(const char *s)
{
	size_t length = 0;

	while (s[length])
		length++;
	return length;
}

enum {
	UNLOCKED,
	LOCKED,
	CONTENDED,
};

void bare_lock(struct bare_lock *lock)
{
	uint32_t expected = UNLOCKED;

	if (__atomic_compare_exchange_n(&lock->state, &expected, LOCKED, false, __ATOMIC_ACQUIRE,
					__ATOMIC_RELAXED))
		return;
	while (__atomic_exchange_n(&lock->state, CONTENDED, __ATOMIC_ACQUIRE) != UNLOCKED)
		SYS(futex, &lock->state, FUTEX_WAIT_PRIVATE, CONTENDED);
}

bool bare_lock_within(struct bare_lock *lock, long seconds)
{
	const struct timespec patience = {.tv_sec = seconds};

	while (__atomic_exchange_n(&lock->state, CONTENDED, __ATOMIC_ACQUIRE) != UNLOCKED)
		if (SYS(futex, &lock->state, FUTEX_WAIT_PRIVATE, CONTENDED, &patience) ==
		    -ETIMEDOUT)
			return false;
	return true;
}

void bare_unlock(struct bare_lock *lock)
{
	if (__atomic_exchange_n(&lock->state, UNLOCKED, __ATOMIC_RELEASE) == CONTENDED)
		SYS(futex, &lock->state, FUTEX_WAKE_PRIVATE, 1);
}

uint64_t bare_milliseconds(void)
{
	struct timespec now = {0};

	SYS(clock_gettime, CLOCK_MONOTONIC, &now);
	return (uint64_t)(now.tv_sec * 1000 + now.tv_nsec / 1000000);
}

/* Writes backwards from end, and returns where the digits begin. */
static char *spell(char *end, long value, char conversion)
{
	bool negative = conversion == 'd' && value < 0;
	unsigned long rest = negative ? -(unsigned long)value : (unsigned long)value;
	unsigned base = conversion == 'x' ? 16 : 10;

	*--end = '\0';
	do {
		*--end = "0123456789abcdef"[rest % base];
		rest /= base;
	} while (rest);
	if (negative)
		*--end = '-';
	return end;
}

size_t bare_vformat(char *text, size_t size, const char *format, va_list arguments)
{
	size_t used = 0;

	for (; *format; format++) {
		char scratch[24] = {*format};
		char *end = scratch + sizeof(scratch);
		const char *piece = scratch;

		if (*format == '%') {
			format++;
			if (*format == 's')
				piece = va_arg(arguments, const char *);
			else if (*format == 'l')
				piece = spell(end, va_arg(arguments, long), *++format);
			else if (*format == 'd')
				piece = spell(end, va_arg(arguments, int), 'd');
			else
				piece = spell(end, va_arg(arguments, unsigned), *format);
		}
		while (*piece && used + 1 < size)
			text[used++] = *piece++;
	}
	text[used] = '\0';
	return used;
}

size_t bare_format(char *text, size_t size, const char *format, ...)
{
	va_list arguments;
	size_t length;

	va_start(arguments, format);
	length = bare_vformat(text, size, format, arguments);
	va_end(arguments);
	return length;
}
