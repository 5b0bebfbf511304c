#include "common/tar.h"

#include <stdio.h>
#include <string.h>

#define BLOCK 512

struct header {
	char name[TAR_NAME_SIZE], mode[8], uid[8], gid[8], size[12], time[12], checksum[8], type;
	char link[100], magic[6], version[2], rest[247];
};

_Static_assert(sizeof(struct header) == BLOCK, "a header is one block");

static const uint8_t zeros[2 * BLOCK];

static struct header header_of(const char *name, size_t size)
{
	struct header header = {.mode = "0000644",
				.uid = "0000000",
				.gid = "0000000",
				.time = "00000000000",
				.type = '0',
				.magic = "ustar",
				.version = {'0', '0'}};
	unsigned sum = ' ' * sizeof(header.checksum);

	snprintf(header.name, sizeof(header.name), "%s", name);
	snprintf(header.size, sizeof(header.size), "%011zo", size & 077777777777);
	for (size_t i = 0; i < sizeof(header); i++)
		sum += ((const uint8_t *)&header)[i];
	snprintf(header.checksum, sizeof(header.checksum), "%07o", sum & 07777777);
	return header;
}

void tar_add(struct buffer *tar, const char *name, const void *bytes, size_t size)
{
	struct header header = header_of(name, size);

	buffer_add(tar, &header, sizeof(header));
	buffer_add(tar, bytes, size);
	buffer_align(tar, BLOCK);
}

void tar_end(struct buffer *tar)
{
	buffer_add(tar, zeros, sizeof(zeros));
}

int tar_next(struct reader *tar, struct tar_member *member)
{
	const struct header *found;
	struct header expected;
	const void *padding;
	char digits[sizeof(found->size) + 1] = "";
	size_t size;

	if (tar->left == sizeof(zeros) && memcmp(tar->next, zeros, sizeof(zeros)) == 0)
		return 0;
	found = reader_bytes(tar, sizeof(*found));
	if (!found || !memchr(found->name, 0, sizeof(found->name)))
		return -1;
	memcpy(digits, found->size, sizeof(found->size));
	size = strtoull(digits, NULL, 8);
	expected = header_of(found->name, size);
	memcpy(member->name, found->name, sizeof(member->name));
	member->bytes = (struct mapping){reader_bytes(tar, size), size};
	padding = reader_bytes(tar, -size % BLOCK);
	if (tar->failed || memcmp(found, &expected, sizeof(expected)) != 0)
		return -1;
	return memcmp(padding, zeros, -size % BLOCK) == 0 ? 1 : -1;
}
