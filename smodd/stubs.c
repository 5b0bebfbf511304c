#include "smodd/stubs.h"

#include <dirent.h>
#include <string.h>
#include <sys/stat.h>

#include "common/format.h"
#include "common/log.h"
#include "kernel/object.h"
#include "registry/versions.h"

static const char *text_of(const json_t *row, const char *field)
{
	return json_string_value(json_object_get(row, field));
}

/* Programs run what it holds, so nobody else may write there. */
static int check_folder(const char *folder, struct error *error)
{
	struct stat status;

	if (file_make_folder(folder, 0755, error) < 0)
		return -1;
	if (lstat(folder, &status) < 0 || !S_ISDIR(status.st_mode) || status.st_uid != geteuid() ||
	    status.st_mode & (S_IWGRP | S_IWOTH))
		return error_set(
			error, ERROR_DENIED,
			"it is open to other users; remove it, or choose another --stub-dir");
	return 0;
}

static int write_stub(const char *path, struct registry *registry, const json_t *row,
		      struct error *error)
{
	struct program_module module = {
		.version = (uint32_t)json_integer_value(json_object_get(row, "version"))};
	AUTO_BUFFER struct buffer stub = {.limit = LIMIT_ARCHIVE_SIZE};
	uint8_t *marker;

	if (versions_stub(registry, json_integer_value(json_object_get(row, "id")), &stub, error) <
	    0)
		return -1;
	marker = stub.size > sizeof(module) ? memmem(stub.data, stub.size - sizeof(module),
						     OBJECT_MARKER, sizeof(OBJECT_MARKER))
					    : NULL;
	if (!marker || !hex_decode(module.digest, sizeof(module.digest), text_of(row, "digest")))
		return error_set(error, ERROR_DAMAGED, "the stub of %s has no place for its name",
				 text_of(row, "name"));
	(void)snprintf(module.name, sizeof(module.name), "%s", text_of(row, "name"));
	(void)snprintf(module.policy, sizeof(module.policy), "%s", text_of(row, "policy"));
	memcpy(marker + sizeof(OBJECT_MARKER), &module, sizeof(module));
	return file_replace(path, stub.data, stub.size, 0644, error);
}

static int add_missing(const char *folder, struct registry *registry, const json_t *rows,
		       struct error *error)
{
	if (json_array_size(rows) && check_folder(folder, error) < 0)
		return -1;
	for (size_t i = 0; i < json_array_size(rows); i++) {
		const json_t *row = json_array_get(rows, i);
		AUTO_FREE char *path =
			format_string("%s/%s", folder,
				      name_of_stub(text_of(row, "name"), text_of(row, "digest"),
						   text_of(row, "policy"))
					      .text);

		if (!path)
			return error_memory(error);
		if (access(path, F_OK) < 0 && write_stub(path, registry, row, error) < 0)
			return -1;
	}
	return 0;
}

/*
 * That of a policy that has been removed stays, so that its programs are told why they can't run.
 */
static bool is_stale(const char *file, const json_t *rows)
{
	const char *suffix = strstr(file, NAME_STUB_SUFFIX);

	for (size_t i = 0; suffix && i < json_array_size(rows); i++) {
		const json_t *row = json_array_get(rows, i);
		struct stub_name stem =
			name_of_stub(text_of(row, "name"), text_of(row, "digest"), "");

		if (strncmp(file, stem.text, strlen(stem.text) - strlen(NAME_STUB_SUFFIX)) == 0)
			return false;
	}
	return suffix;
}

void stubs_publish(const char *folder, struct registry *registry)
{
	struct error error;
	json_auto_t *rows = versions_stubs(registry, &error);
	const struct dirent *entry;
	DIR *entries;

	if (!rows || add_missing(folder, registry, rows, &error) < 0) {
		log_warning("cannot write the stubs of shared objects to %s: %s", folder,
			    error.text);
		return;
	}
	entries = opendir(folder);
	while (entries && (entry = readdir(entries)))
		if (is_stale(entry->d_name, rows))
			unlinkat(dirfd(entries), entry->d_name, 0);
	if (entries)
		closedir(entries);
}
