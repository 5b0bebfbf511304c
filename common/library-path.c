#include "common/library-path.h"

#include <string.h>
#include <unistd.h>

#include "common/cleanup.h"

#define COMPILER_FOLDERS "/usr/lib/gcc/"

/* In the order of ld's search. */
static const char *const folders[] = {
	"/usr/local/lib/x86_64-linux-gnu",
	"/lib/x86_64-linux-gnu",
	"/usr/lib/x86_64-linux-gnu",
	"/usr/local/lib64",
	"/lib64",
	"/usr/lib64",
	"/usr/local/lib",
	"/lib",
	"/usr/lib",
	NULL,
};

const char *library_path_name(struct pool *pool, const char *path)
{
	const char *name = basename(path);

	for (const char *dot = strchr(name, '.'); dot; dot = strchr(dot + 1, '.')) {
		bool is_versioned =
			strncmp(dot, ".so.", 4) == 0 && !dot[4 + strspn(dot + 4, "0123456789.")];

		if (dot > name &&
		    (strcmp(dot, ".a") == 0 || strcmp(dot, ".so") == 0 || is_versioned))
			return pool_copy(pool, name, (size_t)(dot - name));
	}
	return NULL;
}

const char *library_path_folder(struct pool *pool, const char *path)
{
	const char *slash = strrchr(path, '/');
	AUTO_FREE char *real =
		realpath(slash ? pool_copy(pool, path, (size_t)(slash - path) + 1) : ".", NULL);

	return pool_format(pool, "%s", real ? real : "");
}

const char *const *library_path_folders(void)
{
	return folders;
}

const char *library_path_find(struct pool *pool, const char *file_name)
{
	for (const char *const *folder = folders; *folder; folder++) {
		const char *path = pool_format(pool, "%s/%s", *folder, file_name);

		if (access(path, F_OK) == 0)
			return path;
	}
	return NULL;
}

bool library_path_is_system(const char *folder)
{
	for (const char *const *known = folders; *known; known++)
		if (strcmp(folder, *known) == 0)
			return true;
	return strncmp(folder, COMPILER_FOLDERS, strlen(COMPILER_FOLDERS)) == 0;
}
