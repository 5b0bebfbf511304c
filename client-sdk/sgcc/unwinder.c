/*
 * Linked into programs whose C library is a module: what GCC's unwinder would otherwise ask of
 * that library. No programmer wrote those calls, so no policy should have to permit them.
 */
#include <stddef.h>

#define PRIVATE(type, name, ...)                                                        \
	__attribute__((visibility("hidden"))) type __smod_unwinder_##name(__VA_ARGS__); \
	type __smod_unwinder_##name(__VA_ARGS__)

enum {
	NOT_YET,
	RUNNING,
	DONE
};

PRIVATE(void *, memcpy, void *to, const void *from, size_t size)
{
	for (size_t i = 0; i < size; i++)
		((volatile char *)to)[i] = ((const char *)from)[i];
	return to;
}

PRIVATE(void *, memset, void *to, int byte, size_t size)
{
	for (size_t i = 0; i < size; i++)
		((volatile char *)to)[i] = (char)byte;
	return to;
}

PRIVATE(size_t, strlen, const volatile char *text)
{
	size_t length = 0;

	while (text[length])
		length++;
	return length;
}

/* Only for sorting frames that a program registers itself. Unsorted ones are searched in turn. */
PRIVATE(void *, malloc, size_t size __attribute__((unused)))
{
	return NULL;
}

PRIVATE(void, free, void *block __attribute__((unused)))
{
}

/* Only for unwind tables that are corrupt. */
PRIVATE(void, abort, void)
{
	__builtin_trap();
}

PRIVATE(int, pthread_once, int *state, void (*function)(void))
{
	if (__sync_bool_compare_and_swap(state, NOT_YET, RUNNING)) {
		function();
		__atomic_store_n(state, DONE, __ATOMIC_RELEASE);
	}
	while (__atomic_load_n(state, __ATOMIC_ACQUIRE) != DONE)
		__builtin_ia32_pause();
	return 0;
}

PRIVATE(int, pthread_mutex_lock, int *lock)
{
	while (__atomic_exchange_n(lock, 1, __ATOMIC_ACQUIRE))
		__builtin_ia32_pause();
	return 0;
}

PRIVATE(int, pthread_mutex_unlock, int *lock)
{
	__atomic_store_n(lock, 0, __ATOMIC_RELEASE);
	return 0;
}

/* Never called: that it exists tells the unwinder that there may be threads. */
PRIVATE(void, __pthread_key_create, void)
{
}
