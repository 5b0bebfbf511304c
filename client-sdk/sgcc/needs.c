#include "client-sdk/sgcc/needs.h"

#include <fcntl.h>
#include <gelf.h>

#include "common/cleanup.h"
#include "common/library-path.h"

static void add_needed(struct pool *pool, Elf *elf, Elf_Scn *section, struct words *needs)
{
	GElf_Shdr header;
	GElf_Dyn entry;

	if (!gelf_getshdr(section, &header) || header.sh_type != SHT_DYNAMIC)
		return;
	for (int i = 0; gelf_getdyn(elf_getdata(section, NULL), i, &entry); i++) {
		const char *soname = entry.d_tag == DT_NEEDED
					     ? elf_strptr(elf, header.sh_link, entry.d_un.d_val)
					     : NULL;

		if (soname &&
		    !word_is_among(soname, " libc.so.6 ld-linux-x86-64.so.2 libgcc_s.so.1 "))
			words_add(pool, needs, pool_format(pool, "%s", soname));
	}
}

static bool read_shared_library(struct pool *pool, const char *path, struct words *needs)
{
	AUTO_CLOSE int fd = path ? open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC) : -1;
	Elf *elf = fd >= 0 && elf_version(EV_CURRENT) ? elf_begin(fd, ELF_C_READ, NULL) : NULL;
	bool is_elf = elf_kind(elf) == ELF_K_ELF;

	for (Elf_Scn *section = NULL; is_elf && (section = elf_nextscn(elf, section));)
		add_needed(pool, elf, section, needs);
	elf_end(elf);
	return is_elf;
}

struct words needs_find(struct pool *pool, const char *name, const char *source)
{
	const char *file = pool_format(pool, "lib%s.so", name);
	const char *beside =
		*source ? pool_format(pool, "%s/%s", library_path_folder(pool, source), file)
			: NULL;
	struct words needs = {0};

	if (!read_shared_library(pool, beside, &needs) &&
	    !read_shared_library(pool, library_path_find(pool, file), &needs))
		words_add(pool, &needs, "libm.so.6");
	return needs;
}
