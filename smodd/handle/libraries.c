#include "smodd/handle/libraries.h"

#include <elf.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "smodd/handle/code.h"

static const char folders[][32] = {"/usr/lib/x86_64-linux-gnu", "/lib/x86_64-linux-gnu",
				   "/usr/lib64", "/usr/lib"};
static const char names[][24] = {"libc.so.6",	 "ld-linux-x86-64.so.2", "libm.so.6",
				 "libmvec.so.1", "libgcc_s.so.1",	 "libstdc++.so.6"};

static struct library {
	int file;		      /* 0 if there is none */
	uint64_t inode, offset, size; /* of its code */
} libraries[COUNT_OF(names)];

static bool find_code(struct library *library)
{
	struct {
		Elf64_Ehdr file;
		Elf64_Phdr segments[24];
	} start = {0};

	if (SYS(pread64, library->file, &start, sizeof(start), 0) != sizeof(start) ||
	    start.file.e_machine != EM_X86_64 || start.file.e_phoff != sizeof(start.file))
		return false;
	for (size_t i = 0; i < lesser(start.file.e_phnum, COUNT_OF(start.segments)); i++) {
		const Elf64_Phdr *segment = &start.segments[i];

		if (segment->p_type != PT_LOAD || !(segment->p_flags & PF_X))
			continue;
		library->offset = page_down(segment->p_offset);
		library->size = page_up(segment->p_offset + segment->p_filesz) - library->offset;
		return true;
	}
	return false;
}

static bool open_one(struct library *library, const char *folder, const char *name)
{
	struct stat status = {0};
	char path[64];

	bare_format(path, sizeof(path), "%s/%s", folder, name);
	library->file = (int)SYS(open, path, O_RDONLY | O_CLOEXEC);
	if (library->file > 0 && !SYS(fstat, library->file, &status) && status.st_uid == 0 &&
	    !(status.st_mode & (S_IWGRP | S_IWOTH)) && find_code(library)) {
		library->inode = status.st_ino;
		return true;
	}
	if (library->file > 0)
		SYS(close, library->file);
	library->file = 0;
	return false;
}

void libraries_open(void)
{
	for (size_t i = 0; i < COUNT_OF(names); i++)
		for (size_t j = 0; j < COUNT_OF(folders); j++)
			if (open_one(&libraries[i], folders[j], names[i]))
				break;
}

int libraries_file(const char *name)
{
	size_t size = strlen(name) + 1;

	for (size_t i = 0; i < COUNT_OF(names); i++)
		if (size <= sizeof(names[i]) && !memcmp(name, names[i], size) && libraries[i].file)
			return libraries[i].file;
	return -1;
}

static bool map_as(const struct library *library, const struct smod_library *theirs)
{
	return theirs->inode == library->inode && theirs->offset == library->offset &&
	       span_size(theirs->span) == library->size && code_is_free(theirs->span) &&
	       SYS(mmap, theirs->span.start, library->size, PROT_READ | PROT_EXEC,
		   MAP_PRIVATE | MAP_FIXED_NOREPLACE, library->file, library->offset) >= 0 &&
	       code_add(theirs->span, CODE_LIBRARY);
}

uint32_t libraries_map(const struct smod_layout *layout)
{
	uint32_t mapped = 0;

	for (size_t i = 0; i < COUNT_OF(libraries); i++) {
		if (!libraries[i].file)
			continue;
		for (size_t j = 0; j < lesser(layout->library_count, LAYOUT_LIBRARIES_MAX); j++)
			mapped |= (uint32_t)map_as(&libraries[i], &layout->libraries[j]) << j;
		SYS(close, libraries[i].file);
	}
	return mapped;
}
