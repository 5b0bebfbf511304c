#include "repotool/plain-copy.h"

#include <dirent.h>
#include <string.h>
#include <sys/stat.h>

#include "common/bounds.h"
#include "common/child.h"
#include "common/file.h"
#include "common/library-path.h"
#include "kernel/object.h"
#include "registry/name.h"
#include "repotool/output.h"

bool plain_copy_is_stub(const char *path)
{
	AUTO_BUFFER struct buffer bytes = {.limit = LIMIT_ARCHIVE_SIZE};
	struct error ignored;

	return file_read(path, &bytes, &ignored) == 0 && bytes.size &&
	       memmem(bytes.data, bytes.size, OBJECT_MARKER, sizeof(OBJECT_MARKER));
}

static void add_real(struct pool *pool, struct words *list, const char *path)
{
	AUTO_FREE char *real = realpath(path, NULL);

	if (real && !words_have(list, real))
		words_add(pool, list, pool_format(pool, "%s", real));
}

struct words plain_copy_folders(struct pool *pool)
{
	AUTO_BUFFER struct buffer cache = {0};
	struct words named = {0}, cached = {0}, folders = {0};
	struct error ignored;

	words_add_all(pool, &named, library_path_folders());
	words_add_split(pool, &named, NULL, getenv("LD_LIBRARY_PATH"), ":");
	words_add_split(pool, &named, NULL, getenv("LIBRARY_PATH"), ":");
	child_run(&(struct child){.arguments = (const char *const[]){"/sbin/ldconfig", "-p", NULL},
				  .output = &cache},
		  &ignored);
	words_add_split(pool, &cached, NULL, buffer_text(&cache), WORDS_BLANKS);
	for (size_t i = 0; i < cached.count; i++)
		if (*cached.list[i] == '/')
			words_add(pool, &named, library_path_folder(pool, cached.list[i]));
	for (size_t i = 0; i < named.count; i++)
		add_real(pool, &folders, named.list[i]);
	return folders;
}

static bool is_open_to_others(struct pool *pool, const char *path)
{
	AUTO_FREE char *real = realpath(path, NULL);
	char *part = pool_format(pool, "%s", real ? real : "");
	struct stat status;

	if (stat(part, &status) < 0 || !S_ISREG(status.st_mode) ||
	    !(status.st_mode & (S_IRGRP | S_IROTH)))
		return false;
	for (char *slash; (slash = strrchr(part, '/')) > part;) {
		*slash = '\0';
		if (stat(part, &status) < 0 || !(status.st_mode & (S_IXGRP | S_IXOTH)))
			return false;
	}
	return true;
}

static void consider(struct pool *pool, const char *path, struct words *found)
{
	if (is_open_to_others(pool, path) && !plain_copy_is_stub(path))
		add_real(pool, found, path);
}

void plain_copy_find(struct pool *pool, const struct words *folders, const json_t *version,
		     struct words *found)
{
	const char *source = field_text(version, "source");

	if (library_path_name(pool, source))
		consider(pool, source, found);
	for (size_t i = 0; i < folders->count; i++) {
		DIR *entries = opendir(folders->list[i]);
		const struct dirent *entry;

		while (entries && (entry = readdir(entries))) {
			const char *name = library_path_name(pool, entry->d_name);

			if ((name && name_same_module(name, field_text(version, "name"))) ||
			    strcmp(entry->d_name, field_text(version, "soname")) == 0)
				consider(
					pool,
					pool_format(pool, "%s/%s", folders->list[i], entry->d_name),
					found);
		}
		if (entries)
			closedir(entries);
	}
}
