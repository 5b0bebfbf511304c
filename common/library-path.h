/* Libraries' files: what they are called, and where the system keeps them for the linker. */
#ifndef COMMON_LIBRARY_PATH_H
#define COMMON_LIBRARY_PATH_H

#include <stdbool.h>

#include "common/pool.h"

/* "libz" for a path to libz.a, libz.so or libz.so.1; NULL for any other kind of name. */
const char *library_path_name(struct pool *pool, const char *path);

/* The folder that holds a file, free of links and dots; "" if there is none. */
const char *library_path_folder(struct pool *pool, const char *path);

/* The system's folders, and then NULL. */
const char *const *library_path_folders(void);

/* The path of the first such file in the system's folders, or NULL. */
const char *library_path_find(struct pool *pool, const char *file_name);

/* Is such a folder one of the system's, or the compiler's own? */
bool library_path_is_system(const char *folder);

#endif
