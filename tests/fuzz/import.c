/* Imports any bytes. What is accepted must give an image that the handle can trust. */
#include <stdlib.h>

#include "common/file.h"
#include "kernel/object.h"
#include "registry/image.h"
#include "repotool/import/archive.h"
#include "repotool/import/header.h"
#include "repotool/import/import.h"
#include "repotool/import/object.h"
#include "repotool/import/premanifest.h"
#include "repotool/import/shared/frames.h"
#include "tests/fuzz/fuzz.h"

static void require(bool condition)
{
	if (!condition)
		abort();
}

static void check_section(const uint8_t *image, const struct image_section *section, size_t gap)
{
	const struct image_header *header = (const void *)image;
	const struct image_entry *entries = (const void *)(image + header->entries.offset);
	const struct image_window *windows = (const void *)(image + header->windows.offset);
	uint32_t entry_count = section->slot_count + section->point_count, reached = 0;

	require(section->code + section->size < header->bytes.count);
	require(section->slots >= section->size + gap && section->slots % IMAGE_SLOT_SIZE == 0);
	require(section->first_entry + entry_count <= header->entries.count);
	require(section->first_window + section->window_count <= header->windows.count);
	for (uint32_t i = 0; i < entry_count; i++) {
		const struct image_entry *entry = &entries[section->first_entry + i];
		bool has_function =
			entry->kind != IMAGE_ENTRY_ONCE && entry->kind != IMAGE_ENTRY_RESUME;

		require(entry->offset < section->size);
		require(has_function ? entry->function < header->names.count
				     : entry->function == IMAGE_NO_FUNCTION);
		require(i <= section->slot_count || entry[-1].offset < entry->offset);
	}
	for (uint32_t i = 0; i < section->window_count; i++) {
		const struct image_window *window = &windows[section->first_window + i];

		require(window->offset >= reached);
		reached = window->offset + window->size;
	}
	require(reached <= section->size);
}

static void check_result(struct import_result *result)
{
	const struct image_header *header = (const void *)result->image.data;
	const struct image_section *sections =
		(const void *)(result->image.data + header->sections.offset);
	AUTO_BUFFER struct buffer text = {0};
	struct archive_reader stub;
	struct archive_entry member;
	struct error error;
	int found;

	for (uint32_t i = 0; i < header->sections.count; i++)
		check_section(result->image.data, &sections[i], result->soname ? 0 : 5);
	require(json_array_size(json_object_get(result->manifest, "functions")) ==
		header->names.count);
	require(header_write(&text, "libfuzz", 1, result->manifest, &error) == 0);
	if (result->soname) {
		require(library_recognize(result->stub.data, result->stub.size));
		return;
	}
	require(archive_open(&stub, result->stub.data, result->stub.size));
	while ((found = archive_next(&stub, &result->pool, &member, &error)) > 0)
		require(object_recognize(member.bytes, member.size));
	require(found == 0);
}

/* The same bytes also serve as a premanifest. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	/* A starter with no code, and an empty table of frames. */
	static const struct {
		struct object_note note;
		uint8_t rest[OBJECT_STARTER_SIZE];
	} starter = {.note.frame_table = sizeof(starter.note)};
	struct import_request request = {.path = "-", .starter = (const uint8_t *)&starter};
	struct import_result result;
	struct error error;
	AUTO_CLOSE int fd = file_sealed("library", data, size, &error);
	struct pool pool = {0};

	require(fd >= 0 && dup2(fd, STDIN_FILENO) == STDIN_FILENO);
	if (import_library(&request, &result, &error) == 0) {
		check_result(&result);
		import_result_free(&result);
	}
	premanifest_parse(&pool, "premanifest", pool_copy(&pool, data, size), &error);
	pool_clear(&pool);
	return 0;
}
