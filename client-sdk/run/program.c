#include "client-sdk/run/program.h"

#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "common/cleanup.h"
#include "common/library-path.h"
#include "common/shared-object.h"

#define SCRIPT_LINE_SIZE 256

static const char *search(struct pool *pool, const char *name)
{
	const char *folders = getenv("PATH");
	struct words list = {0};
	struct stat status;

	if (strchr(name, '/'))
		return access(name, X_OK) == 0 ? name : NULL;
	words_add_split(pool, &list, NULL, folders ? folders : "/usr/bin:/bin", ":");
	for (size_t i = 0; i < list.count; i++) {
		const char *path = pool_format(pool, "%s/%s", list.list[i], name);

		if (access(path, X_OK) == 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode))
			return path;
	}
	return NULL;
}

/* For a script, its interpreter. */
static const char *what_runs(struct pool *pool, const char *path)
{
	AUTO_CLOSE int file = open(path, O_RDONLY | O_CLOEXEC);
	char line[SCRIPT_LINE_SIZE] = "";
	const char *start;

	if (read(file, line, sizeof(line) - 1) < 2 || strncmp(line, "#!", 2) != 0)
		return path;
	start = line + 2 + strspn(line + 2, " \t");
	return pool_copy(pool, start, strcspn(start, " \t\n"));
}

/* A library that is not in the system's folders could need anything. */
static bool may_use(struct pool *pool, struct words needed, const struct words *sonames)
{
	for (size_t i = 0; i < sonames->count; i++)
		if (words_have(&needed, sonames->list[i]))
			return true;
	for (size_t i = 0; i < needed.count; i++) {
		const char *path = library_path_find(pool, needed.list[i]);
		struct shared_object library;

		if (words_have(sonames, needed.list[i]) || !path ||
		    !shared_object_read(pool, path, &library))
			return true;
		for (size_t n = 0; n < library.needed.count; n++)
			if (!words_have(&needed, library.needed.list[n]))
				words_add(pool, &needed, library.needed.list[n]);
	}
	return false;
}

static int check(struct pool *pool, const char *path, const struct words *sonames,
		 struct error *error)
{
	struct shared_object program;
	struct stat status;

	if (stat(path, &status) < 0 || access(path, R_OK) < 0)
		return error_system(error, "cannot read %s", path);
	if (status.st_mode & (S_ISUID | S_ISGID) ||
	    getxattr(path, "security.capability", NULL, 0) >= 0)
		return error_set(
			error, ERROR_DENIED,
			"%s is a set-id program, or has capabilities, so it would load the plain libraries; link it with sgcc, or see \"repotool stub install\"",
			path);
	if (!shared_object_read(pool, path, &program) || !program.needed.count)
		return error_set(
			error, ERROR_INVALID,
			"%s is a static program, or none for x86-64, so its libraries can't be replaced; link it with sgcc",
			path);
	if (!may_use(pool, program.needed, sonames))
		warnx("warning: %s does not use %s%s; only what it loads or starts later could",
		      path, sonames->list[0], sonames->count > 1 ? " or any other module" : "");
	return 0;
}

const char *program_find(struct pool *pool, const char *name, const struct words *sonames,
			 struct error *error)
{
	const char *path = search(pool, name);

	if (!path) {
		error_set(error, ERROR_NOT_FOUND, "%s: no such program, or it may not be run",
			  name);
		return NULL;
	}
	return check(pool, what_runs(pool, path), sonames, error) < 0 ? NULL : path;
}
