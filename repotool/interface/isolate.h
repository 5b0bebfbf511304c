/*
 * Makes the three parts of an isolated module: see registry/isolated.h and kernel/isolated/stub.h.
 */
#ifndef REPOTOOL_INTERFACE_ISOLATE_H
#define REPOTOOL_INTERFACE_ISOLATE_H

#include "repotool/import/import.h"
#include "repotool/interface/interface.h"

/*
 * Replaces the parts that the importer made of the library at this path. libraries, which may be
 * NULL, are the linker's options for what it needs. No file is written with code in it.
 */
int isolate_library(const char *path, const char *libraries, const struct interface *interface,
		    struct import_result *result, struct error *error);

#endif
