/* Starts the session of a program with shared modules, before any constructor. */
#include <elf.h>

#include "client-sdk/bootstrap/fetch.h"

extern const struct program_note __smod_note;
extern const char __smod_text[], __smod_fail[];
void __smod_bootstrap(int argc, char **argv, char **environment);

static const char *socket_path(char **environment)
{
	static const char name[] = "SMOD_SOCKET=";
	const char *path = NULL;

	for (; *environment; environment++) {
		size_t same = 0;

		while (name[same] && name[same] == (*environment)[same])
			same++;
		if (!path && !name[same])
			path = *environment + same;
	}
	/* The dynamic linker leaves more nulls where it has taken unsafe variables out. */
	while (!*environment)
		environment++;
	for (const Elf64_auxv_t *entry = (void *)environment; entry->a_type != AT_NULL; entry++)
		if (entry->a_type == AT_SECURE && entry->a_un.a_val)
			path = NULL;
	return path;
}

void __smod_bootstrap(int argc, char **argv, char **environment)
{
	static bool done;
	struct bootstrap boot = {
		.version = BOOTSTRAP_VERSION,
		.note = &__smod_note,
		.text = (uint64_t)__smod_text,
		.fail = (uint64_t)__smod_fail,
	};
	uint64_t entry;

	(void)argc;
	(void)argv;
	/* A static program comes here twice. */
	if (done || !__smod_note.module_count)
		return;
	done = true;

	entry = fetch_runtime(socket_path(environment), boot.version, &boot.daemon, &boot.runtime);
	((void (*)(const struct bootstrap *))entry)(&boot);
}
