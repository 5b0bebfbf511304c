#include "repotool/import/archive.h"

#include <ar.h>
#include <endian.h>
#include <stdio.h>
#include <string.h>

#define THIN_MAGIC "!<thin>\n"
#define BSD_LONG_NAME "#1/"
#define BSD_INDEX "__.SYMDEF"

static bool starts_with(const char *field, const char *prefix)
{
	return memcmp(field, prefix, strlen(prefix)) == 0;
}

/* Returns how many digits there were. No field is wide enough to overflow. */
static size_t read_decimal(const char *field, size_t width, size_t *value)
{
	size_t used = 0;

	for (*value = 0; used < width && field[used] >= '0' && field[used] <= '9'; used++)
		*value = *value * 10 + (size_t)(field[used] - '0');
	return used;
}

static int truncated(struct error *error)
{
	return error_set(error, ERROR_INVALID, "the archive is truncated; copy or build it again");
}

static int damaged(size_t offset, struct error *error)
{
	return error_set(error, ERROR_INVALID,
			 "the archive is damaged at byte %zu; copy or build it again", offset);
}

bool archive_open(struct archive_reader *reader, const uint8_t *bytes, size_t size)
{
	if (size < SARMAG)
		return false;
	*reader = (struct archive_reader){.bytes = bytes, .size = size, .next = SARMAG};
	reader->thin = starts_with((const char *)bytes, THIN_MAGIC);
	return reader->thin || starts_with((const char *)bytes, ARMAG);
}

static uint64_t read_big_endian(const uint8_t *bytes, size_t width)
{
	uint64_t value = 0;

	for (size_t i = 0; i < width; i++)
		value = value << 8 | bytes[i];
	return value;
}

/* Only the index can tell that an archive was cut between two members. */
static int check_index(const struct archive_reader *reader, const struct archive_entry *index,
		       size_t width, struct error *error)
{
	uint64_t count = index->size < width ? 0 : read_big_endian(index->bytes, width);

	if (count && count >= index->size / width)
		return damaged(index->offset, error);
	for (size_t i = 1; i <= count; i++)
		if (read_big_endian(index->bytes + i * width, width) >= reader->size)
			return truncated(error);
	return 0;
}

static int read_name(const struct archive_reader *reader, const struct ar_hdr *header,
		     struct pool *pool, struct archive_entry *entry, struct error *error)
{
	const char *name = header->ar_name;
	size_t length = sizeof(header->ar_name), number;

	if (name[0] == '/') {
		size_t used = 1 + read_decimal(name + 1, length - 1, &number);
		const char *end;

		if (used == 1 || number >= reader->long_names_size)
			return damaged(entry->offset, error);
		if (used < length && name[used] == ':')
			read_decimal(name + used + 1, length - used - 1, &entry->origin);
		name = reader->long_names + number;
		end = memchr(name, '\n', reader->long_names_size - number);
		if (!end)
			return damaged(entry->offset, error);
		length = (size_t)(end - name);
	} else if (!reader->thin && starts_with(name, BSD_LONG_NAME)) {
		read_decimal(name + strlen(BSD_LONG_NAME), length - strlen(BSD_LONG_NAME), &length);
		if (length > entry->size)
			return damaged(entry->offset, error);
		name = (const char *)entry->bytes;
		entry->bytes += length;
		entry->size -= length;
	}
	while (length && (name[length - 1] == ' ' || name[length - 1] == '/'))
		length--;
	entry->name = pool_copy(pool, name, length);
	return 0;
}

/* Steps over one header and its contents, which a thin archive has only for its own tables. */
static const struct ar_hdr *read_header(struct archive_reader *reader, struct archive_entry *entry,
					struct error *error)
{
	const struct ar_hdr *header = (const struct ar_hdr *)(reader->bytes + reader->next);

	*entry = (struct archive_entry){.offset = reader->next};
	if (reader->size - reader->next < sizeof(*header)) {
		truncated(error);
		return NULL;
	}
	if (!starts_with(header->ar_fmag, ARFMAG) ||
	    !read_decimal(header->ar_size, sizeof(header->ar_size), &entry->size)) {
		damaged(entry->offset, error);
		return NULL;
	}
	reader->next += sizeof(*header);
	if (reader->thin &&
	    (header->ar_name[0] != '/' || (header->ar_name[1] >= '0' && header->ar_name[1] <= '9')))
		return header;
	if (entry->size > reader->size - reader->next) {
		truncated(error);
		return NULL;
	}
	entry->bytes = reader->bytes + reader->next;
	reader->next += entry->size + entry->size % 2;
	return header;
}

int archive_next(struct archive_reader *reader, struct pool *pool, struct archive_entry *entry,
		 struct error *error)
{
	while (reader->next < reader->size) {
		const struct ar_hdr *header = read_header(reader, entry, error);
		int result = 0;

		if (!header)
			return -1;
		if (starts_with(header->ar_name, "/ ")) {
			result = check_index(reader, entry, sizeof(uint32_t), error);
		} else if (starts_with(header->ar_name, "/SYM64/")) {
			result = check_index(reader, entry, sizeof(uint64_t), error);
		} else if (starts_with(header->ar_name, "//")) {
			reader->long_names = (const char *)entry->bytes;
			reader->long_names_size = entry->size;
		} else {
			result = read_name(reader, header, pool, entry, error);
			if (result == 0 && strncmp(entry->name, BSD_INDEX, strlen(BSD_INDEX)) != 0)
				return 1;
		}
		if (result < 0)
			return -1;
	}
	return 0;
}

/* No date and no owner, so that the same members give the same archive. */
static void write_member(struct pool *pool, struct pool_bytes *out, const char *name,
			 const void *bytes, size_t size)
{
	char header[2 * sizeof(struct ar_hdr)];

	(void)snprintf(header, sizeof(header), "%-16.16s%-12d%-6d%-6d%-8d%-10zu" ARFMAG, name, 0, 0,
		       0, 644, size);
	pool_append(pool, out, header, sizeof(struct ar_hdr));
	pool_append(pool, out, bytes, size);
	pool_append(pool, out, "\n", size % 2);
}

static size_t written_size(size_t size)
{
	return sizeof(struct ar_hdr) + size + size % 2;
}

void archive_add_symbol(struct archive_writer *writer, const char *name)
{
	POOL_PUSH(writer->pool, writer->symbol_members, writer->symbol_count, writer->members.size);
	pool_append(writer->pool, &writer->symbol_names, name, strlen(name) + 1);
}

void archive_add_member(struct archive_writer *writer, const char *name, const void *bytes,
			size_t size)
{
	char reference[32];

	(void)snprintf(reference, sizeof(reference), "/%zu", writer->long_names.size);
	pool_append(writer->pool, &writer->long_names, name, strlen(name));
	pool_append(writer->pool, &writer->long_names, "/\n", 2);
	write_member(writer->pool, &writer->members, reference, bytes, size);
}

void archive_write(const struct archive_writer *writer, struct pool *pool, struct pool_bytes *out)
{
	size_t index_size =
		sizeof(uint32_t) * (1 + writer->symbol_count) + writer->symbol_names.size;
	size_t first_member =
		SARMAG + written_size(index_size) + written_size(writer->long_names.size);
	uint32_t word = htobe32((uint32_t)writer->symbol_count);
	struct pool_bytes index = {0};

	pool_append(pool, out, ARMAG, SARMAG);
	if (!writer->members.size)
		return;
	pool_append(writer->pool, &index, &word, sizeof(word));
	for (size_t i = 0; i < writer->symbol_count; i++) {
		word = htobe32((uint32_t)(first_member + writer->symbol_members[i]));
		pool_append(writer->pool, &index, &word, sizeof(word));
	}
	pool_append(writer->pool, &index, writer->symbol_names.data, writer->symbol_names.size);
	write_member(pool, out, "/", index.data, index.size);
	write_member(pool, out, "//", writer->long_names.data, writer->long_names.size);
	pool_append(pool, out, writer->members.data, writer->members.size);
}
