/*
 * The part of repotool that needs libclang, which is slow to load.
 *
 *   read-interface compile NAME FLAG...          an interface's text, to JSON with its plan
 *   read-interface draft MODULE N HEADER... FLAG...    a library's functions, as JSON, to a draft
 */
#include <err.h>
#include <string.h>

#include "common/file.h"
#include "common/format.h"
#include "repotool/interface/reader/draft.h"
#include "repotool/interface/reader/plan.h"

static int compile(struct pool *pool, const char *name, const char *text, char **flags)
{
	struct source source = {.pool = pool, .name = name, .text = text, .messages = stderr};
	struct unit unit = {.source = &source};
	json_auto_t *functions = pool_require(json_array());
	json_auto_t *answer = NULL;
	struct pool_bytes plan = {0};
	int result = marks_read(&source, &unit.marked);
	char *digits;

	words_add_all(pool, &unit.flags, (const char *const *)flags);
	for (unit.stale = true; !result && unit.stale;) {
		json_array_clear(functions);
		result = unit_parse(&unit) < 0 ? -1 : plan_build(&unit, &plan, functions);
	}
	unit_close(&unit);
	if (result < 0)
		return -1;
	digits = pool_alloc(pool, plan.size + 1, 2);
	hex_encode(digits, plan.data, plan.size);
	answer = json_pack("{ss sO ss}", "module", unit.marked.module, "functions", functions,
			   "plan", digits);
	return json_dumpf(answer, stdout, JSON_COMPACT);
}

int main(int argc, char **argv)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	AUTO_BUFFER struct buffer input = {0};
	uint64_t header_count;
	struct error error;
	int result;

	if (argc < 3 || file_read("-", &input, &error) < 0)
		errx(EXIT_FAILURE, "this is for repotool to run");
	if (strcmp(argv[1], "compile") == 0)
		result = compile(&pool, argv[2], buffer_text(&input), argv + 3);
	else if (argc > 3 && parse_number(argv[3], (uint64_t)argc - 4, &header_count))
		result = draft_print(&pool, argv[2], buffer_text(&input), argv + 4, header_count);
	else
		result = -1;
	return result < 0 || fflush(stdout) != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
