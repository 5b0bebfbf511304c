#include "common/file.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/format.h"

#define READ_SIZE 65536
#define CONTENT_SEALS (F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW)

int file_read_fd(int fd, struct buffer *contents, struct error *error)
{
	uint8_t chunk[READ_SIZE];
	struct stat status;
	ssize_t got;

	if (fstat(fd, &status) == 0 && S_ISREG(status.st_mode))
		buffer_reserve(contents, (size_t)status.st_size);
	do {
		if (buffer_check(contents, error) < 0)
			return -1;
		got = TEMP_FAILURE_RETRY(read(fd, chunk, sizeof(chunk)));
		if (got < 0)
			return error_system(error, "cannot read");
		buffer_add(contents, chunk, (size_t)got);
	} while (got);
	return buffer_check(contents, error);
}

int file_read(const char *path, struct buffer *contents, struct error *error)
{
	AUTO_CLOSE int fd = -1;

	if (strcmp(path, "-") == 0) {
		if (file_read_fd(STDIN_FILENO, contents, error) < 0)
			return error_prefix(error, "standard input");
		return 0;
	}
	fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	if (fd < 0) {
		int cause = errno;

		error_system(error, "cannot open %s", path);
		if (cause == ENOENT)
			error->kind = ERROR_NOT_FOUND;
		return -1;
	}
	return file_read_fd(fd, contents, error) < 0 ? error_prefix(error, "%s", path) : 0;
}

int file_write_all(int fd, const void *bytes, size_t size)
{
	const uint8_t *next = bytes;

	while (size) {
		ssize_t written = TEMP_FAILURE_RETRY(write(fd, next, size));

		if (written < 0)
			return -1;
		next += written;
		size -= (size_t)written;
	}
	return 0;
}

static int copy_path(char copy[PATH_MAX], const char *path, struct error *error)
{
	if (snprintf(copy, PATH_MAX, "%s", path) >= PATH_MAX)
		return error_set(error, ERROR_INVALID, "the path %.40s... is too long", path);
	return 0;
}

int file_sync_folder(const char *path, struct error *error)
{
	char copy[PATH_MAX];
	AUTO_CLOSE int fd = -1;

	if (copy_path(copy, path, error) < 0)
		return -1;
	fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd < 0 || fsync(fd) < 0)
		return error_system(error, "cannot sync the folder of %s", path);
	return 0;
}

int file_replace(const char *path, const void *bytes, size_t size, mode_t mode, struct error *error)
{
	AUTO_FREE char *temporary = format_string("%s.XXXXXX", path);
	AUTO_CLOSE int fd = -1;

	if (!temporary)
		return error_memory(error);
	fd = mkostemp(temporary, O_CLOEXEC);
	if (fd < 0)
		return error_system(error, "cannot write %s", path);
	if (file_write_all(fd, bytes, size) < 0 || fchmod(fd, mode) < 0 || fsync(fd) < 0 ||
	    rename(temporary, path) < 0) {
		error_system(error, "cannot write %s", path);
		unlink(temporary);
		return -1;
	}
	return file_sync_folder(path, error);
}

static int make_one_folder(const char *path, mode_t mode, struct error *error)
{
	struct stat status;

	if (stat(path, &status) == 0) {
		if (!S_ISDIR(status.st_mode))
			return error_set(error, ERROR_INVALID, "%s is not a folder", path);
		return 0;
	}
	if (mkdir(path, mode) < 0 ? errno != EEXIST : chmod(path, mode) < 0)
		return error_system(error, "cannot make the folder %s", path);
	return 0;
}

int file_make_folder(const char *path, mode_t mode, struct error *error)
{
	char partial[PATH_MAX];

	if (copy_path(partial, path, error) < 0)
		return -1;
	for (char *slash = strchr(partial, '/'); slash; slash = strchr(slash + 1, '/')) {
		if (slash == partial || !slash[strspn(slash, "/")])
			continue;
		*slash = '\0';
		if (make_one_folder(partial, 0755, error) < 0)
			return -1;
		*slash = '/';
	}
	return make_one_folder(path, mode, error);
}

int file_sealed(const char *name, const void *bytes, size_t size, struct error *error)
{
	AUTO_CLOSE int fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);

	if (fd < 0 || file_write_all(fd, bytes, size) < 0 ||
	    fcntl(fd, F_ADD_SEALS, CONTENT_SEALS | F_SEAL_SEAL) < 0 || lseek(fd, 0, SEEK_SET) < 0)
		return error_system(error, "cannot make a memory file for the %s", name);
	return take_fd(&fd);
}

int file_map_sealed(int fd, size_t limit, struct mapping *mapping, struct error *error)
{
	int seals = fcntl(fd, F_GET_SEALS);
	const void *data = "";
	struct stat status;

	if (seals < 0 || (seals & CONTENT_SEALS) != CONTENT_SEALS)
		return error_set(
			error, ERROR_INVALID,
			"not a sealed memory file; seal a memfd against writing, growing and shrinking");
	if (fstat(fd, &status) < 0)
		return error_system(error, "cannot examine a memory file");
	if ((size_t)status.st_size > limit)
		return error_set(error, ERROR_LIMIT, "larger than the limit of %zu bytes", limit);
	if (status.st_size)
		data = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, fd,
			    0);
	if (data == MAP_FAILED)
		return error_system(error, "cannot map a memory file");
	*mapping = (struct mapping){.data = data, .size = (size_t)status.st_size};
	return 0;
}

void file_unmap(struct mapping *mapping)
{
	if (mapping->size)
		munmap((void *)mapping->data, mapping->size);
	*mapping = (struct mapping){0};
}
