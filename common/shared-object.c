#include "common/shared-object.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "common/cleanup.h"

struct view {
	const uint8_t *bytes;
	size_t size;
	Elf64_Ehdr header;
};

static bool copy_out(const struct view *view, void *to, uint64_t offset, size_t size)
{
	if (offset > view->size || size > view->size - offset)
		return false;
	memcpy(to, view->bytes + offset, size);
	return true;
}

/* The first segment of a type, which for PT_LOAD must hold the address. */
static bool find_segment(const struct view *view, uint32_t type, uint64_t address,
			 Elf64_Phdr *found)
{
	for (size_t i = 0; i < view->header.e_phnum; i++)
		if (copy_out(view, found, view->header.e_phoff + i * sizeof(*found),
			     sizeof(*found)) &&
		    found->p_type == type &&
		    (type != PT_LOAD || address - found->p_vaddr < found->p_filesz))
			return true;
	return false;
}

static const char *string_at(struct pool *pool, const struct view *view, uint64_t address)
{
	Elf64_Phdr segment;
	uint64_t offset;

	if (!find_segment(view, PT_LOAD, address, &segment))
		return NULL;
	offset = segment.p_offset + (address - segment.p_vaddr);
	if (offset >= view->size)
		return NULL;
	return pool_copy(pool, view->bytes + offset,
			 strnlen((const char *)view->bytes + offset, view->size - offset));
}

bool shared_object_parse(struct pool *pool, const uint8_t *bytes, size_t size,
			 struct shared_object *object)
{
	struct view view = {.bytes = bytes, .size = size};
	uint64_t strings = 0;
	Elf64_Phdr dynamic;
	Elf64_Dyn entry;

	*object = (struct shared_object){0};
	if (!copy_out(&view, &view.header, 0, sizeof(view.header)) ||
	    memcmp(bytes, ELFMAG, SELFMAG) != 0 || bytes[EI_CLASS] != ELFCLASS64 ||
	    view.header.e_machine != EM_X86_64 || !find_segment(&view, PT_DYNAMIC, 0, &dynamic))
		return false;
	/* The first round only finds the strings. */
	for (int round = 0; round < 2; round++) {
		for (uint64_t at = dynamic.p_offset;
		     copy_out(&view, &entry, at, sizeof(entry)) && entry.d_tag;
		     at += sizeof(entry)) {
			bool is_name =
				round && (entry.d_tag == DT_NEEDED || entry.d_tag == DT_SONAME);
			const char *name =
				is_name ? string_at(pool, &view, strings + entry.d_un.d_val) : NULL;

			if (entry.d_tag == DT_STRTAB)
				strings = entry.d_un.d_ptr;
			if (name && entry.d_tag == DT_SONAME) {
				object->soname = name;
				object->soname_entry = at;
			} else if (name) {
				words_add(pool, &object->needed, name);
			}
		}
	}
	return true;
}

bool shared_object_read(struct pool *pool, const char *path, struct shared_object *object)
{
	AUTO_CLOSE int file = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	struct stat status;
	void *bytes;
	bool found;

	if (file < 0 || fstat(file, &status) < 0 || !S_ISREG(status.st_mode))
		return false;
	bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
	if (bytes == MAP_FAILED)
		return false;
	found = shared_object_parse(pool, bytes, (size_t)status.st_size, object);
	munmap(bytes, (size_t)status.st_size);
	return found;
}
