/* Finds the installation that the running command belongs to, wherever it has been moved. */
#ifndef COMMON_INSTALL_H
#define COMMON_INSTALL_H

#include "common/error.h"

#define INSTALL_PRIVATE_DIR "lib/secmodule"
#define INSTALL_INCLUDE_DIR "include/secmodule"

/* PREFIX/relative, for a command in PREFIX/bin or PREFIX/sbin. The caller frees it. */
char *install_path(const char *relative, struct error *error);

#endif
