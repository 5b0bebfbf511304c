/* Copies to and from addresses that the client chose. A fault comes back through traps.c. */
#include "smodd/handle/code.h"
#include "smodd/handle/worker.h"

/* Copies within one page of the program's. */
static __attribute__((noinline)) bool copy(void *to, const void *from, size_t size, uint64_t theirs)
{
	struct worker *worker = worker_self();

	if (span_has(HANDLE_OWN, theirs) || code_kind_at(theirs) != CODE_NONE)
		return false;
	if (__builtin_setjmp(worker->recovery)) {
		worker_self()->reaching = false;
		return false;
	}
	worker->reaching = true;
	__asm__ volatile("" : : : "memory");
	if (size == 8)
		__builtin_memcpy(to, from, 8);
	else
		memcpy(to, from, size);
	__asm__ volatile("" : : : "memory");
	worker->reaching = false;
	return true;
}

static size_t copy_all(uint8_t *to, const uint8_t *from, size_t size, uint64_t theirs)
{
	size_t done = 0;

	while (done < size) {
		size_t part = lesser(size - done, PAGE - (theirs + done) % PAGE);

		if (!copy(to + done, from + done, part, theirs + done))
			break;
		done += part;
	}
	return done;
}

size_t worker_read(void *to, uint64_t from, size_t size)
{
	return copy_all(to, (const uint8_t *)from, size, from);
}

bool worker_write(uint64_t to, const void *from, size_t size)
{
	return copy_all((uint8_t *)to, from, size, to) == size;
}
