#include "repotool/import/script.h"

#include <stdbool.h>
#include <string.h>

#define SEPARATORS " \t\r\n\f,;"

/* A parenthesis, a word or a quoted name; NULL at the end. */
static const char *next_token(struct pool *pool, const char **cursor)
{
	const char *at = *cursor + strspn(*cursor, SEPARATORS);
	size_t length;

	while (strncmp(at, "/*", 2) == 0) {
		at = strstr(at + 2, "*/");
		if (!at)
			return NULL;
		at += 2 + strspn(at + 2, SEPARATORS);
	}
	if (!*at)
		return NULL;
	if (*at == '"') {
		length = strcspn(++at, "\"");
		*cursor = at + length + (at[length] == '"');
	} else {
		length = strchr("()", *at) ? 1 : strcspn(at, SEPARATORS "()");
		*cursor = at + length;
	}
	return pool_copy(pool, at, length);
}

/* Reads up to the parenthesis that closes a command. False if there is none. */
static bool read_arguments(struct pool *pool, const char **cursor, struct script *script)
{
	const char *token = next_token(pool, cursor);
	size_t depth = 1;

	if (!token || strcmp(token, "(") != 0)
		return false;
	while (depth && (token = next_token(pool, cursor))) {
		if (strcmp(token, "(") == 0)
			depth++;
		else if (strcmp(token, ")") == 0)
			depth--;
		else if (script && strcmp(token, "AS_NEEDED") != 0)
			POOL_PUSH(pool, script->inputs, script->input_count, token);
	}
	return depth == 0;
}

int script_parse(struct pool *pool, const char *text, struct script *script, struct error *error)
{
	const char *command;
	bool is_script = false;

	*script = (struct script){0};
	while ((command = next_token(pool, &text))) {
		bool names_files = strcmp(command, "INPUT") == 0 || strcmp(command, "GROUP") == 0;

		if (!names_files && strcmp(command, "OUTPUT_FORMAT") != 0 &&
		    strcmp(command, "OUTPUT_ARCH") != 0) {
			if (!is_script)
				return 0;
			return error_set(error, ERROR_INVALID,
					 "the linker script does more than name archives; "
					 "import the archives themselves");
		}
		is_script = true;
		if (!read_arguments(pool, &text, names_files ? script : NULL))
			return error_set(error, ERROR_INVALID,
					 "the linker script's %s lacks a parenthesis; "
					 "copy or write the script again",
					 command);
	}
	return 0;
}
