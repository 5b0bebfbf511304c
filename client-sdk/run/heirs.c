#include "client-sdk/run/heirs.h"

#include <sys/mman.h>

#include "client-sdk/run/stubs.h"
#include "client-sdk/run/text.h"
#include "client-sdk/runtime/symbols.h"

/* A child of vfork or posix_spawn may have little stack. */
#define ENTRIES_ON_STACK 256

static const char names[][16] = {"LD_AUDIT=", STUBS_VARIABLE "=", "SMOD_SOCKET="};
static const char *entries[COUNT_OF(names)];

/* The C library's, which sets errno. */
static long (*system_call)(long number, ...);

void heirs_note(const char *entry)
{
	for (size_t i = 0; i < COUNT_OF(names); i++)
		if (!entries[i] && text_after(entry, names[i]))
			entries[i] = text_copy(entry);
}

static bool lacks(const char *const *environment, size_t count, size_t which)
{
	for (size_t i = 0; i < count; i++)
		if (text_after(environment[i], names[which]))
			return false;
	return entries[which];
}

static long execute(const char *path, char *const *arguments, const char *const *environment)
{
	const char *near[ENTRIES_ON_STACK], **whole = near, *added[COUNT_OF(names) + 1];
	size_t count = 0, missing = 0, size;
	long result;

	while (environment && environment[count])
		count++;
	for (size_t i = 0; i < COUNT_OF(names); i++)
		if (lacks(environment, count, i))
			added[missing++] = entries[i];
	if (!missing)
		return system_call(SYS_execve, path, arguments, environment);
	added[missing++] = NULL;
	size = (count + missing) * sizeof(*whole);
	if (size > sizeof(near))
		whole = (const char **)system_call(SYS_mmap, NULL, size, PROT_READ | PROT_WRITE,
						   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0L);
	if (whole == MAP_FAILED)
		return -1;
	for (size_t i = 0; i < count + missing; i++)
		whole[i] = i < count ? environment[i] : added[i - count];
	result = system_call(SYS_execve, path, arguments, whole);
	if (whole != near)
		system_call(SYS_munmap, whole, size);
	return result;
}

void heirs_watch(const struct link_map *libc)
{
	/* movabs $execute, %rax; jmp *%rax */
	const struct __attribute__((packed)) {
		uint8_t load[2];
		uint64_t target;
		uint8_t jump[2];
	} jump = {{0x48, 0xb8}, (uint64_t)execute, {0xff, 0xe0}};
	uint64_t at = symbols_find_in(libc, "execve");
	struct span pages = {page_down(at), page_up(at + sizeof(jump))};

	/* One that dlmopen loads later has an errno of its own. */
	if (system_call)
		return;
	system_call = (long (*)(long, ...))symbols_find_in(libc, "syscall");
	if (!at || !system_call ||
	    SYS(mprotect, pages.start, span_size(pages), PROT_READ | PROT_WRITE) < 0)
		text_stop("cannot change the C library; programs must use glibc");
	memcpy((void *)at, &jump, sizeof(jump));
	if (SYS(mprotect, pages.start, span_size(pages), PROT_READ | PROT_EXEC) < 0)
		text_stop("cannot change the C library; allow programs to write code");
}
