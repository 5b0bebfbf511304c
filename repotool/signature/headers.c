/* Reads signatures from headers, through a program of its own: libclang is slow to load. */
#include <string.h>

#include "common/child.h"
#include "common/install.h"
#include "common/pool.h"
#include "repotool/signature/sources.h"

struct command_line {
	struct pool pool;
	const char **words;
	size_t count;
};

/* Splits a list, and puts the option, unless it is NULL, before each part. */
static void add_each(struct command_line *line, const char *option, const char *list,
		     const char *separators)
{
	char *rest = pool_format(&line->pool, "%s", list ? list : "");

	for (const char *part; (part = strtok_r(NULL, separators, &rest));) {
		if (option)
			POOL_PUSH(&line->pool, line->words, line->count, option);
		POOL_PUSH(&line->pool, line->words, line->count, part);
	}
}

int signatures_from_headers(json_t *signatures, const char *headers, const char *flags,
			    struct error *error)
{
	AUTO_FREE char *reader = install_path(INSTALL_PRIVATE_DIR "/read-headers", error);
	AUTO_BUFFER struct buffer output = {0};
	struct command_line line = {0};

	if (!reader)
		return -1;
	if (access(reader, X_OK) < 0)
		return error_set(
			error, ERROR_NOT_FOUND,
			"this build can't read headers; install libclang-dev and build again");
	POOL_PUSH(&line.pool, line.words, line.count, reader);
	add_each(&line, NULL, flags, " \t\n");
	add_each(&line, "-include", headers, ",");
	POOL_PUSH(&line.pool, line.words, line.count, NULL);

	int status = child_run(&(struct child){.arguments = line.words, .output = &output}, error);
	json_auto_t *found = status ? NULL : json_loads(buffer_text(&output), 0, NULL);

	pool_clear(&line.pool);
	if (status < 0)
		return -1;
	if (!found)
		return error_set(error, ERROR_INVALID,
				 "cannot read %s; give the -I and -D that it needs with --cflags",
				 headers);
	return json_object_update(signatures, found) < 0 ? error_memory(error) : 0;
}
