#include "repotool/interface/interface.h"

#include <string.h>

#include "common/bounds.h"
#include "common/format.h"
#include "common/install.h"
#include "common/text.h"
#include "registry/name.h"
#include "repotool/output.h"
#include "repotool/signature/signature.h"

void interface_free(struct interface *interface)
{
	buffer_free(&interface->text);
	buffer_free(&interface->plan);
	json_decref(interface->functions);
}

json_t *interface_exports(const json_t *manifest)
{
	json_t *names = pool_require(json_object()), *function, *alias;
	size_t i, n;

	json_array_foreach(json_object_get(manifest, "functions"), i, function)
	{
		if (strcmp(field_text(function, "kind"), "global") != 0)
			continue;
		json_object_set_new(names, field_text(function, "name"), json_true());
		json_array_foreach(json_object_get(function, "aliases"), n, alias)
			json_object_set_new(names, json_string_value(alias), json_true());
	}
	return names;
}

static int check_functions(json_t *functions, const char *path, const json_t *manifest,
			   struct error *error)
{
	json_auto_t *exports = interface_exports(manifest);
	json_t *function;
	size_t i;

	json_array_foreach(functions, i, function)
	{
		if (!json_object_get(exports, field_text(function, "name")))
			return error_set(
				error, ERROR_INVALID,
				"%s:%lld: the library offers no function %s; take it out of the interface",
				path, field_number(function, "line"), field_text(function, "name"));
		json_object_del(function, "line");
	}
	return 0;
}

static json_t *compile(const struct buffer *text, const char *name, const char *flags,
		       struct error *error)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	AUTO_BUFFER struct buffer output = {0};
	struct words arguments = {0};
	int status;

	WORDS_ADD(&pool, &arguments, "compile", name);
	words_add_split(&pool, &arguments, NULL, flags, WORDS_BLANKS);
	status = install_run(&pool, "read-interface", &arguments,
			     &(struct child){.input = text, .output = &output}, error);
	if (status == 0)
		return pool_require(json_loads(buffer_text(&output), 0, NULL));
	if (status > 0)
		error_set(error, ERROR_INVALID, "%s",
			  status == EXIT_FAILURE ? "" : "libclang has crashed on the interface");
	return NULL;
}

int interface_read(struct interface *interface, const char *path, const char *flags,
		   const char *module, const json_t *manifest, struct error *error)
{
	const char *name = strcmp(path, "-") == 0 ? "standard input" : path, *digits;
	CLEANUP(text_free) struct text text = {0};
	json_auto_t *compiled = NULL;

	if (text_read(path, LIMIT_POLICY_FILE_SIZE, &text, error) < 0)
		return -1;
	buffer_add_text(&interface->text, text.bytes);
	compiled = compile(&interface->text, name, flags, error);
	if (!compiled)
		return -1;
	if (!name_same_module(field_text(compiled, "module"), module))
		return error_set(
			error, ERROR_INVALID,
			"%s is the interface of %s, not of %s; change its header, or use --name",
			name, field_text(compiled, "module"), module);
	digits = field_text(compiled, "plan");
	hex_decode(pool_require(buffer_extend(&interface->plan, strlen(digits) / 2)),
		   strlen(digits) / 2, digits);
	interface->functions = json_incref(json_object_get(compiled, "functions"));
	return check_functions(interface->functions, name, manifest, error);
}

void interface_apply(const struct interface *interface, json_t *manifest)
{
	json_auto_t *signatures = pool_require(json_object());
	json_t *function;
	size_t i;

	json_array_foreach(interface->functions, i, function)
	{
		json_t *signature = pool_require(json_copy(function));

		json_object_del(signature, "name");
		json_object_set_new(signatures, field_text(function, "name"), signature);
	}
	signatures_apply(signatures, manifest);
}
