/* Reads signatures from headers, through a program of its own: libclang is slow to load. */
#include "common/install.h"
#include "repotool/signature/sources.h"

int signatures_from_headers(json_t *signatures, const char *headers, const char *flags,
			    struct error *error)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	AUTO_BUFFER struct buffer output = {0};
	struct words arguments = {0};
	json_auto_t *found = NULL;
	int status;

	words_add_split(&pool, &arguments, NULL, flags, WORDS_BLANKS);
	words_add_split(&pool, &arguments, "-include", headers, ",");
	status = install_run(&pool, "read-headers", &arguments, &(struct child){.output = &output},
			     error);
	if (status < 0)
		return -1;
	found = status ? NULL : json_loads(buffer_text(&output), 0, NULL);
	if (!found)
		return error_set(error, ERROR_INVALID,
				 "cannot read %s; give the -I and -D that it needs with --cflags",
				 headers);
	return json_object_update(signatures, found) < 0 ? error_memory(error) : 0;
}
