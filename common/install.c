#include "common/install.h"

#include <libgen.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "common/format.h"

char *install_path(const char *relative, struct error *error)
{
	char command[PATH_MAX];
	ssize_t length = readlink("/proc/self/exe", command, sizeof(command) - 1);
	const char *prefix;
	char *path;

	if (length < 0) {
		error_system(error, "cannot find this installation through /proc/self/exe");
		return NULL;
	}
	command[length] = '\0';
	prefix = dirname(dirname(command));
	path = format_string("%s/%s", strcmp(prefix, "/") == 0 ? "" : prefix, relative);
	if (!path)
		error_memory(error);
	return path;
}

int install_run(struct pool *pool, const char *program, const struct words *arguments,
		struct child *child, struct error *error)
{
	AUTO_FREE char *folder = install_path(INSTALL_PRIVATE_DIR, error);
	struct words line = {0};

	if (!folder)
		return -1;
	words_add(pool, &line, pool_format(pool, "%s/%s", folder, program));
	for (size_t i = 0; i < arguments->count; i++)
		words_add(pool, &line, arguments->list[i]);
	child->arguments = line.list;
	return child_run(child, error);
}
