/*
 * An audit library (rtld-audit(7)) that has the dynamic linker load a stub wherever it would load
 * a module's plain library. It needs no C library, so it costs a program little.
 */
#include <fcntl.h>
#include <linux/limits.h>

#include "client-sdk/run/heirs.h"
#include "client-sdk/run/stubs.h"
#include "client-sdk/run/text.h"

#define EXPORTED __attribute__((visibility("default")))

/* The variable's words, each with a NUL; an empty one follows. */
static const char *stubs = "";

static __attribute__((constructor)) void read_stubs(int argc, char **argv, char **environment)
{
	(void)argc;
	(void)argv;
	for (; *environment; environment++) {
		const char *value = text_after(*environment, STUBS_VARIABLE "=");
		char *letter;

		heirs_note(*environment);
		if (!value || *stubs)
			continue;
		for (stubs = letter = text_copy(value); *letter; letter++)
			if (*letter == '\n')
				*letter = '\0';
	}
}

static const char *file_name(const char *path)
{
	const char *name = path;

	for (; *path; path++)
		if (*path == '/')
			name = path + 1;
	return name;
}

/* libz.so.1 is also called libz.so.1.2.13. */
static const char *stub_for(const char *path)
{
	const char *name = file_name(path);

	for (const char *soname = stubs; *soname;) {
		const char *stub = soname + strlen(soname) + 1, *rest = text_after(name, soname);

		if (rest && (!*rest || (*rest == '.' && rest[1] >= '0' && rest[1] <= '9')))
			return stub;
		soname = stub + strlen(stub) + 1;
	}
	return NULL;
}

/* And libz.so, which is a link. */
static const char *stub_behind_link(const char *path)
{
	char link[32], target[PATH_MAX] = "";
	long file;

	if (SYS(readlink, path, link, sizeof(link)) < 0 ||
	    (file = SYS(open, path, O_PATH | O_CLOEXEC)) < 0)
		return NULL;
	bare_format(link, sizeof(link), "/proc/self/fd/%ld", file);
	SYS(readlink, link, target, sizeof(target) - 1);
	SYS(close, file);
	return stub_for(target);
}

EXPORTED unsigned la_version(unsigned version)
{
	return version < LAV_CURRENT ? version : LAV_CURRENT;
}

/* link.h has declared these. */
// NOLINTBEGIN(readability-non-const-parameter,readability-inconsistent-declaration-parameter-name)
EXPORTED unsigned la_objopen(struct link_map *library, Lmid_t space, uintptr_t *cookie)
{
	(void)space;
	(void)cookie;
	if (text_after(file_name(library->l_name), "libc.so."))
		heirs_watch(library);
	return 0;
}

EXPORTED char *la_objsearch(const char *name, uintptr_t *cookie, unsigned flag)
{
	const char *stub = stub_for(name);

	(void)cookie;
	(void)flag;
	if (!stub)
		stub = stub_behind_link(name);
	return (char *)(stub ? stub : name);
}
// NOLINTEND(readability-non-const-parameter,readability-inconsistent-declaration-parameter-name)
