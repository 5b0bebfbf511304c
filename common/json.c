#include "common/json.h"

#include <setjmp.h>
#include <stdlib.h>

static _Thread_local jmp_buf *parsing;

/*
 * When memory runs out, Jansson's scanner drops a character and goes on: "libz" becomes "lbz".
 * So the parse is abandoned instead, at the price of leaking what it had built.
 */
static void *allocate(size_t size)
{
	void *memory = malloc(size);

	if (!memory && parsing)
		longjmp(*parsing, 1);
	return memory;
}

__attribute__((constructor)) static void watch_allocations(void)
{
	json_set_alloc_funcs(allocate, free);
}

json_t *parse_json(const void *bytes, size_t size, struct error *error)
{
	json_error_t problem;
	jmp_buf way_out;
	json_t *value;

	if (setjmp(way_out)) {
		parsing = NULL;
		error_memory(error);
		return NULL;
	}
	parsing = &way_out;
	value = json_loadb(size ? bytes : "", size, JSON_REJECT_DUPLICATES, &problem);
	parsing = NULL;
	if (!value)
		error_set(error, ERROR_INVALID, "%s", problem.text);
	return value;
}
