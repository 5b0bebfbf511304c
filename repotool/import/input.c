#include "repotool/import/input.h"

#include <elf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/bounds.h"
#include "common/file.h"
#include "common/library-path.h"
#include "repotool/import/archive.h"
#include "repotool/import/names.h"
#include "repotool/import/object.h"
#include "repotool/import/script.h"
#include "repotool/import/shared/library.h"

static int too_large(struct error *error)
{
	return error_set(error, ERROR_LIMIT,
			 "the library has more than %zu MiB or %d files; split it into several",
			 LIMIT_ARCHIVE_SIZE / MIB, LIMIT_LIBRARY_FILES);
}

static int read_descriptor(struct input *input, int fd, struct pool_bytes *file,
			   struct error *error)
{
	AUTO_BUFFER struct buffer contents = {.limit = LIMIT_ARCHIVE_SIZE};
	struct stat status;

	if (fstat(fd, &status) < 0)
		return error_system(error, "cannot read it");
	if (S_ISDIR(status.st_mode))
		return error_set(error, ERROR_INVALID,
				 "it is a folder, not a library; name an archive such as libz.a");
	if ((size_t)status.st_size > LIMIT_ARCHIVE_SIZE ||
	    ++input->file_count > LIMIT_LIBRARY_FILES)
		return too_large(error);
	if (file_read_fd(fd, &contents, error) < 0)
		return contents.failure == EFBIG ? too_large(error) : -1;
	input->total_size += contents.size;
	if (input->total_size > LIMIT_ARCHIVE_SIZE)
		return too_large(error);
	*file = (struct pool_bytes){.data = pool_copy(input->pool, contents.data, contents.size),
				    .size = contents.size};
	return 0;
}

/* A NUL follows the contents. */
static int read_file(struct input *input, const char *path, struct pool_bytes *file,
		     struct error *error)
{
	struct stat status;
	int fd, result;

	if (!input->depth && strcmp(path, "-") == 0)
		return read_descriptor(input, STDIN_FILENO, file, error);
	/* The user may name a pipe. A file that names one would hang the import. */
	if (input->depth && stat(path, &status) == 0 && !S_ISREG(status.st_mode))
		return error_set(error, ERROR_INVALID, "it is not a regular file");
	fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0)
		return error_system(error, "cannot open it");
	result = read_descriptor(input, fd, file, error);
	close(fd);
	return result;
}

/* The path of a file that another file names. */
static const char *beside(struct input *input, const char *path, const char *name)
{
	char *real = realpath(path, NULL);
	const char *result = name;

	if (real && name[0] != '/')
		result = pool_format(input->pool, "%.*s/%s", (int)(strrchr(real, '/') - real), real,
				     name);
	free(real);
	return result;
}

static void add_member(struct input *input, const char *path, const uint8_t *bytes, size_t size)
{
	const char *name = basename(path);

	POOL_PUSH(input->pool, input->members, input->member_count,
		  (struct member){names_printable(input->pool, *name ? name : "unnamed"), bytes,
				  size});
}

/* The archive into which the last member of a thin archive pointed. */
struct nested {
	const char *path;
	struct archive_reader reader;
};

static int add_nested_member(struct input *input, struct nested *nested, const char *path,
			     size_t origin, struct error *error)
{
	struct archive_entry entry;
	int found;

	if (!nested->path || strcmp(nested->path, path) != 0 || origin < nested->reader.next) {
		struct pool_bytes file = {0};

		if (read_file(input, path, &file, error) < 0)
			return -1;
		if (!archive_open(&nested->reader, file.data, file.size))
			return error_set(error, ERROR_INVALID, "it is not an archive");
		nested->path = path;
	}
	do
		found = archive_next(&nested->reader, input->pool, &entry, error);
	while (found > 0 && entry.offset < origin);
	if (found < 0)
		return -1;
	if (!found || entry.offset != origin || !entry.bytes)
		return error_set(error, ERROR_INVALID,
				 "it has changed since the thin archive was made; make that again");
	add_member(input, entry.name, entry.bytes, entry.size);
	return 0;
}

static int add_thin_member(struct input *input, struct nested *nested, const char *path,
			   size_t origin, struct error *error)
{
	struct pool_bytes file = {0};

	if (origin)
		return add_nested_member(input, nested, path, origin, error);
	if (read_file(input, path, &file, error) < 0)
		return -1;
	add_member(input, path, file.data, file.size);
	return 0;
}

static int add_archive(struct input *input, const char *path, struct archive_reader *reader,
		       struct error *error)
{
	struct nested nested = {0};
	struct archive_entry entry;
	int found;

	while ((found = archive_next(reader, input->pool, &entry, error)) > 0) {
		const char *file;

		if (entry.bytes) {
			add_member(input, entry.name, entry.bytes, entry.size);
			continue;
		}
		file = beside(input, path, entry.name);
		if (add_thin_member(input, &nested, file, entry.origin, error) < 0)
			return error_prefix(error, "the thin archive's member %s",
					    names_printable(input->pool, file));
	}
	return found;
}

/* Looks where ld would: beside the script, in the current folder, then in the system's. */
static const char *find_script_input(struct input *input, const char *script, const char *name)
{
	const char *path;

	if (strncmp(name, "-l:", 3) == 0)
		name += 3;
	else if (strncmp(name, "-l", 2) == 0)
		name = pool_format(input->pool, "lib%s.a", name + 2);
	path = beside(input, script, name);
	if (name[0] == '/' || access(path, F_OK) == 0)
		return path;
	if (access(name, F_OK) == 0)
		return name;
	path = library_path_find(input->pool, name);
	return path ? path : name;
}

/* NOLINTBEGIN(misc-no-recursion): the depth has a limit */
static int add_script(struct input *input, const char *path, const struct script *script,
		      struct error *error)
{
	for (size_t i = 0; i < script->input_count; i++) {
		const char *file = find_script_input(input, path, script->inputs[i]);

		if (input_read(input, file, error) < 0)
			return error_prefix(error, "the linker script's input %s",
					    names_printable(input->pool, file));
	}
	return 0;
}

static int add_file(struct input *input, const char *path, const struct pool_bytes *file,
		    struct error *error)
{
	struct archive_reader reader;
	struct script script;

	if (!file->size)
		return error_set(error, ERROR_INVALID, "the file is empty; copy or build it again");
	if (archive_open(&reader, file->data, file->size))
		return add_archive(input, path, &reader, error);
	if (input->depth == 1 && library_recognize(file->data, file->size)) {
		input->is_shared = true;
		add_member(input, path, file->data, file->size);
		return 0;
	}
	if (object_recognize(file->data, file->size)) {
		if (object_check_header(file->data, file->size, error) < 0)
			return -1;
		if (input->depth == 1)
			return error_set(error, ERROR_INVALID,
					 "it is a single object file, not a library; "
					 "put it into an archive with \"ar rcs libNAME.a FILE\"");
		add_member(input, path, file->data, file->size);
		return 0;
	}
	if (script_parse(input->pool, (const char *)file->data, &script, error) < 0)
		return -1;
	if (!script.input_count)
		return error_set(error, ERROR_INVALID,
				 "it is not a library: neither an archive nor a linker script that "
				 "names one; give a file such as libz.a or libz.so.1");
	return add_script(input, path, &script, error);
}

int input_read(struct input *input, const char *path, struct error *error)
{
	struct pool_bytes file = {0};
	int result;

	if (input->depth == LIMIT_LINKER_SCRIPT_DEPTH)
		return error_set(error, ERROR_LIMIT,
				 "scripts name each other more than %d deep; look for a loop",
				 LIMIT_LINKER_SCRIPT_DEPTH);
	if (read_file(input, path, &file, error) < 0)
		return -1;
	input->depth++;
	result = add_file(input, path, &file, error);
	input->depth--;
	return result;
}
/* NOLINTEND(misc-no-recursion) */
