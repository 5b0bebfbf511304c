#include "common/needs.h"

#include "common/library-path.h"
#include "common/shared-object.h"

static bool read_shared_library(struct pool *pool, const char *path, struct words *needs)
{
	struct shared_object object;

	if (!path || !shared_object_read(pool, path, &object))
		return false;
	for (size_t i = 0; i < object.needed.count; i++)
		if (!word_is_among(object.needed.list[i],
				   " libc.so.6 ld-linux-x86-64.so.2 libgcc_s.so.1 "))
			words_add(pool, needs, object.needed.list[i]);
	return true;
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
