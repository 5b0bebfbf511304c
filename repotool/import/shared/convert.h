/* Turns a shared library into an image's two sections, and a stub. */
#ifndef REPOTOOL_IMPORT_SHARED_CONVERT_H
#define REPOTOOL_IMPORT_SHARED_CONVERT_H

#include "repotool/import/draft.h"
#include "repotool/import/import.h"
#include "repotool/import/input.h"

/* Fills in the draft, and the result's stub, soname and version script. */
int convert_shared(struct draft *draft, const struct member *file,
		   const struct import_request *request, struct premanifest *premanifest,
		   struct import_result *result, struct error *error);

#endif
