#include "repotool/import/header.h"

#include <string.h>

#include "common/pool.h"

#define IDENTIFIER "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_"

static const char *text_of(const json_t *function, const char *field)
{
	const char *text = json_string_value(json_object_get(function, field));

	return text ? text : "";
}

static void add_literal(struct buffer *out, const char *text)
{
	buffer_add_text(out, "\"");
	for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
		if (*at < ' ' || *at > '~' || strchr("\"\\?", *at))
			buffer_printf(out, "\\%03o", *at);
		else
			buffer_add(out, at, 1);
	}
	buffer_add_text(out, "\"");
}

/* Global functions are in order of name, so a name that two share follows itself. */
static void add_numbers(struct buffer *out, const char *prefix, const json_t *functions)
{
	const char *previous = "";
	json_t *function;
	size_t number;

	json_array_foreach(functions, number, function)
	{
		const char *name = text_of(function, "name");

		if (strcmp(text_of(function, "kind"), "local") != 0 &&
		    !name[strspn(name, IDENTIFIER)] && strcmp(name, previous) != 0)
			buffer_printf(out, "#define SMOD_FN_%s_%s %zu\n", prefix, name, number);
		previous = name;
	}
}

static void add_names(struct buffer *out, const char *prefix, const json_t *functions)
{
	json_t *function;
	size_t number;

	buffer_printf(
		out,
		"\n/* By number, and then a null pointer. */\n"
		"static const char *const smod_%s_function_names[] __attribute__((unused)) = {\n",
		prefix);
	json_array_foreach(functions, number, function)
	{
		buffer_add_text(out, "\t");
		add_literal(out, text_of(function, "name"));
		buffer_add_text(out, ",\n");
	}
	buffer_add_text(out, "\t0\n};\n");
}

int header_write(struct buffer *out, const char *module, uint32_t version, const json_t *manifest,
		 struct error *error)
{
	const json_t *functions = json_object_get(manifest, "functions");
	struct pool pool = {0};
	char *prefix = pool_format(&pool, "%s", module);

	for (char *at = prefix; *(at += strspn(at, IDENTIFIER));)
		*at = '_';
	buffer_printf(out,
		      "/* The functions of the module %s@%u. Made by repotool. */\n"
		      "#ifndef SMOD_%s_V%u_H\n"
		      "#define SMOD_%s_V%u_H\n\n",
		      module, version, prefix, version, prefix, version);
	buffer_printf(out, "#define SMOD_%s_VERSION %u\n#define SMOD_%s_FUNCTION_COUNT %zu\n\n",
		      prefix, version, prefix, json_array_size(functions));
	add_numbers(out, prefix, functions);
	add_names(out, prefix, functions);
	buffer_add_text(out, "\n#endif\n");
	pool_clear(&pool);
	return buffer_check(out, error);
}
