/* repotool interface draft. */
#include <string.h>

#include "common/install.h"
#include "repotool/command.h"
#include "repotool/import/parts.h"
#include "repotool/interface/interface.h"

static int print_draft(struct command *command, struct pool *pool, const char *module,
		       const json_t *manifest, struct error *error)
{
	json_auto_t *exports = interface_exports(manifest);
	AUTO_FREE char *text = pool_require(json_dumps(exports, 0));
	struct buffer input = {.data = (uint8_t *)text, .size = strlen(text)};
	struct words arguments = {0};
	int status;

	WORDS_ADD(pool, &arguments, "draft", module,
		  pool_format(pool, "%zu", command->operand_count));
	words_add_all(pool, &arguments, (const char *const *)command->operands);
	words_add_split(pool, &arguments, NULL, command_option(command, "cflags"), WORDS_BLANKS);
	status = install_run(pool, "read-interface", &arguments, &(struct child){.input = &input},
			     error);
	return status > 0 ? error_set(error, ERROR_INVALID, "%s", "") : status;
}

static int run(struct command *command, struct error *error)
{
	const char *library = command_option(command, "library"), *module;
	CLEANUP(import_result_free) struct import_result result = {0};
	CLEANUP(pool_clear) struct pool pool = {0};

	if (!library)
		return command_misuse(command, error,
				      "say which library it is for, with --library FILE");
	module = parts_module_name(command, library, &pool, error);
	if (!module ||
	    import_library(&(struct import_request){.path = parts_locate(&pool, library)}, &result,
			   error) < 0)
		return -1;
	return print_draft(command, &pool, module, result.manifest, error);
}

const struct verb verb_interface_draft = {
	.name = "interface draft",
	.operands = "HEADER... --library FILE",
	.summary = "print the first version of an interface file",
	.details = "It marks each guess, and leaves out, with the reason, what it can't make safe.",
	.least = 1,
	.most = COMMAND_ANY_NUMBER,
	.options =
		(const struct verb_option[]){
			{"library", "FILE", "the library that the headers describe"},
			{"name", "NAME", "the module's name, instead of the library's"},
			{"cflags", "FLAGS", "options such as -I and -D, for reading the headers"},
			{0},
		},
	.run = run,
};
