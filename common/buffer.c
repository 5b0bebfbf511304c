#include "common/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define FIRST_ROOM 256

void buffer_free(struct buffer *buffer)
{
	free(buffer->data);
	*buffer = (struct buffer){.limit = buffer->limit};
}

void buffer_wipe(struct buffer *buffer)
{
	if (buffer->data)
		explicit_bzero(buffer->data, buffer->room);
	buffer_free(buffer);
}

void *buffer_reserve(struct buffer *buffer, size_t size)
{
	size_t most = buffer->limit ? buffer->limit : SIZE_MAX / 4;
	size_t room = buffer->room ? buffer->room * 2 : FIRST_ROOM;
	uint8_t *data;

	if (!buffer->failure && size > most - buffer->size)
		buffer->failure = EFBIG;
	if (buffer->failure)
		return NULL;
	if (buffer->data && buffer->size + size < buffer->room)
		return buffer->data + buffer->size;

	if (room <= buffer->size + size)
		room = buffer->size + size + 1;
	data = realloc(buffer->data, room);
	if (!data) {
		buffer->failure = ENOMEM;
		return NULL;
	}
	buffer->data = data;
	buffer->room = room;
	data[buffer->size] = 0;
	return data + buffer->size;
}

void buffer_commit(struct buffer *buffer, size_t size)
{
	buffer->size += size;
	buffer->data[buffer->size] = 0;
}

void *buffer_extend(struct buffer *buffer, size_t size)
{
	void *place = buffer_reserve(buffer, size);

	if (place) {
		memset(place, 0, size);
		buffer_commit(buffer, size);
	}
	return place;
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t size)
{
	void *place = buffer_reserve(buffer, size);

	if (place && size) {
		memcpy(place, bytes, size);
		buffer_commit(buffer, size);
	}
}

void buffer_add_text(struct buffer *buffer, const char *text)
{
	buffer_add(buffer, text, strlen(text));
}

void buffer_add_u32(struct buffer *buffer, uint32_t value)
{
	buffer_add(buffer, &value, sizeof(value));
}

void buffer_add_u64(struct buffer *buffer, uint64_t value)
{
	buffer_add(buffer, &value, sizeof(value));
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
	va_list arguments;
	char *place;
	int length;

	va_start(arguments, format);
	length = vsnprintf(NULL, 0, format, arguments);
	va_end(arguments);
	place = buffer_reserve(buffer, length < 0 ? SIZE_MAX : (size_t)length);
	if (!place)
		return;
	va_start(arguments, format);
	(void)vsnprintf(place, (size_t)length + 1, format, arguments);
	va_end(arguments);
	buffer_commit(buffer, (size_t)length);
}

void buffer_align(struct buffer *buffer, size_t alignment)
{
	buffer_extend(buffer, (alignment - buffer->size % alignment) % alignment);
}

void buffer_consume(struct buffer *buffer, size_t size)
{
	if (!size)
		return;
	buffer->size -= size;
	memmove(buffer->data, buffer->data + size, buffer->size + 1);
}

const char *buffer_text(const struct buffer *buffer)
{
	return buffer->data ? (const char *)buffer->data : "";
}

int buffer_check(const struct buffer *buffer, struct error *error)
{
	if (buffer->failure == EFBIG && buffer->limit)
		return error_set(error, ERROR_LIMIT, "larger than the limit of %zu bytes",
				 buffer->limit);
	return buffer->failure ? error_memory(error) : 0;
}

struct reader reader_of(const void *bytes, size_t size)
{
	return (struct reader){.next = bytes, .left = size};
}

const void *reader_bytes(struct reader *reader, size_t size)
{
	const uint8_t *bytes = reader->next;

	if (reader->failed || size > reader->left) {
		*reader = (struct reader){.failed = true};
		return NULL;
	}
	if (size)
		reader->next += size;
	reader->left -= size;
	return bytes;
}

static uint64_t read_number(struct reader *reader, size_t size)
{
	const void *bytes = reader_bytes(reader, size);
	uint64_t value = 0;

	if (bytes)
		memcpy(&value, bytes, size);
	return value;
}

uint8_t reader_u8(struct reader *reader)
{
	return (uint8_t)read_number(reader, sizeof(uint8_t));
}

uint16_t reader_u16(struct reader *reader)
{
	return (uint16_t)read_number(reader, sizeof(uint16_t));
}

uint32_t reader_u32(struct reader *reader)
{
	return (uint32_t)read_number(reader, sizeof(uint32_t));
}

uint64_t reader_u64(struct reader *reader)
{
	return read_number(reader, sizeof(uint64_t));
}

const char *reader_text(struct reader *reader)
{
	size_t length = reader->left ? strnlen((const char *)reader->next, reader->left) : 0;

	return reader_bytes(reader, length + 1);
}
