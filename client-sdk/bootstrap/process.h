/* What a bootstrap can learn of its process without the C library. */
#ifndef BOOTSTRAP_PROCESS_H
#define BOOTSTRAP_PROCESS_H

#include "kernel/bootstrap.h"

/* It follows the environment that the process began with. */
static const Elf64_auxv_t *auxiliary_vector(int argc, char **argv)
{
	char **word = argv + argc + 1;

	while (*word)
		word++;
	/* Variables that have been taken out leave more nulls. */
	while (!*word)
		word++;
	return (const Elf64_auxv_t *)word;
}

static const char *socket_path(char **environment, const Elf64_auxv_t *auxv)
{
	static const char name[] = "SMOD_SOCKET=";

	if (bootstrap_auxiliary(auxv, AT_SECURE))
		return NULL;
	for (; environment && *environment; environment++) {
		size_t same = 0;

		while (name[same] && name[same] == (*environment)[same])
			same++;
		if (!name[same])
			return *environment + same;
	}
	return NULL;
}

#endif
