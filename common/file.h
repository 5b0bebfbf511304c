/* Whole files: reading, replacing and mapping them, and files that exist only in memory. */
#ifndef COMMON_FILE_H
#define COMMON_FILE_H

#include <stddef.h>
#include <sys/types.h>

#include "common/buffer.h"
#include "common/error.h"

/* Appends a file, or standard input for "-", within the buffer's limit. Errors name the path. */
int file_read(const char *path, struct buffer *contents, struct error *error);

/* Appends what is left to read from a descriptor. */
int file_read_fd(int fd, struct buffer *contents, struct error *error);

/* Writes every byte, or returns -1 with errno set. */
int file_write_all(int fd, const void *bytes, size_t size);

/* Replaces path by write, fsync and rename: a crash leaves the old file or the new one. */
int file_replace(const char *path, const void *bytes, size_t size, mode_t mode,
		 struct error *error);

/* Makes the entry for path in its folder durable. */
int file_sync_folder(const char *path, struct error *error);

/* Makes a folder with exactly this mode, and its parents with 0755, unless it exists. */
int file_make_folder(const char *path, mode_t mode, struct error *error);

/* A memory file with these bytes that nobody can change, at offset 0. The caller closes it. */
int file_sealed(const char *name, const void *bytes, size_t size, struct error *error);

struct mapping {
	const uint8_t *data;
	size_t size;
};

#define AUTO_UNMAP CLEANUP(file_unmap)

/* Maps a sealed memory file for reading. Refuses any other file: it could change or block. */
int file_map_sealed(int fd, size_t limit, struct mapping *mapping, struct error *error);
void file_unmap(struct mapping *mapping);

#endif
