#include "client-sdk/sgcc/modules.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "common/client.h"
#include "common/format.h"
#include "common/library-path.h"
#include "common/needs.h"
#include "registry/name.h"

#define MANIFEST_FORMAT 1
#define DAEMON_PATIENCE_SECONDS 20

struct finder {
	struct pool *pool;
	struct arguments *arguments;
	struct modules *modules;
	struct client *client;
	json_t *listing;
};

static const char *text_of(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

static bool is_libc(const char *name)
{
	return name_same_module(name, "libc");
}

bool module_is_libc(const struct module *module)
{
	return is_libc(module->record.name);
}

/* These share private state with the static C library, and work with no other. */
static bool is_part_of_glibc(const char *name)
{
	static const char *const parts[] = {"c",      "m",  "mvec", "util", "pthread",
					    "resolv", "dl", "rt",   "anl",  "BrokenLocale"};

	for (size_t i = 0; i < COUNT_OF(parts); i++)
		if (name_same_module(name, parts[i]))
			return true;
	return false;
}

bool modules_want_libc(const struct arguments *arguments)
{
	for (size_t i = 0; i < arguments->count; i++) {
		const struct argument *argument = &arguments->list[i];

		if (argument->library && !argument->is_path && is_libc(argument->library))
			return true;
	}
	return arguments_choice(arguments, "libc") != NULL;
}

static int by_text(const void *left, const void *right)
{
	return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static bool has_word(const struct words *sorted, const char *word)
{
	return sorted->count && bsearch(&word, sorted->list, sorted->count, sizeof(word), by_text);
}

bool module_withholds(const struct module *module, const char *symbol)
{
	return has_word(&module->withheld, symbol);
}

static struct words names_of_kind(struct pool *pool, const json_t *functions, const char *kind)
{
	struct words names = {0};
	json_t *function, *alias;
	size_t i, n;

	json_array_foreach(functions, i, function)
	{
		if (strcmp(text_of(function, "kind"), kind) != 0)
			continue;
		words_add(pool, &names, text_of(function, "name"));
		json_array_foreach(json_object_get(function, "aliases"), n,
				   alias) if (json_is_string(alias))
			words_add(pool, &names, json_string_value(alias));
	}
	if (names.count)
		qsort(names.list, names.count, sizeof(*names.list), by_text);
	return names;
}

/* A name that an offered function has too is left to the handle, which goes by address. */
static void list_withheld(struct pool *pool, const json_t *functions, struct module *module)
{
	struct words withheld = names_of_kind(pool, functions, "withheld");
	struct words offered = names_of_kind(pool, withheld.count ? functions : NULL, "global");

	for (size_t i = 0; i < withheld.count; i++)
		if (!has_word(&offered, withheld.list[i]))
			words_add(pool, &module->withheld,
				  pool_format(pool, "%s", withheld.list[i]));
}

static int read_manifest(struct pool *pool, const struct message *reply, struct module *module,
			 struct error *error)
{
	AUTO_UNMAP struct mapping text = {0};
	json_auto_t *manifest = NULL;
	json_t *functions, *function;
	int format, sections, slots;
	const char *tag;
	size_t i;

	if (message_map(reply, "manifest", LIMIT_MANIFEST_SIZE, &text, error) < 0)
		return -1;
	manifest = json_loadb((const char *)text.data, text.size, 0, NULL);
	if (json_unpack(manifest, "{si so si si ss}", "format", &format, "functions", &functions,
			"sections", &sections, "slots", &slots, "tag", &tag) < 0 ||
	    format != MANIFEST_FORMAT || sections < 0 || slots < 0 ||
	    strlen(tag) != PROGRAM_TAG_LENGTH)
		return error_set(error, ERROR_DAMAGED,
				 "the manifest of %s is not one that this sgcc can read; "
				 "use the sgcc of the daemon's release",
				 module->record.name);
	module->isolated = json_is_true(json_object_get(manifest, "isolated"));
	memcpy(module->tag, tag, PROGRAM_TAG_LENGTH);
	module->record.section_count = (uint32_t)sections;
	/* A label in assembly code has no slot, but it has a name. */
	module->entry_count = (size_t)slots;
	json_array_foreach(functions, i, function) module->entry_count +=
		1 + json_array_size(json_object_get(function, "aliases"));
	list_withheld(pool, functions, module);
	return 0;
}

static int read_record(const json_t *reply, struct program_module *record, struct error *error)
{
	const json_t *version = json_object_get(reply, "module");
	const char *name = text_of(version, "name"), *policy = text_of(reply, "policy");
	const char *digest = text_of(version, "digest");

	if (name_check_module(name, error) < 0 || name_check_policy(policy, error) < 0)
		return -1;
	if (!hex_decode(record->digest, sizeof(record->digest), digest))
		return error_set(error, ERROR_DAMAGED, "the daemon gave no digest for %s", name);
	(void)snprintf(record->name, sizeof(record->name), "%s", name);
	(void)snprintf(record->policy, sizeof(record->policy), "%s", policy);
	record->version = (uint32_t)json_integer_value(json_object_get(version, "version"));
	return 0;
}

static int fetch(struct finder *finder, const char *name, struct module *module,
		 struct error *error)
{
	const struct choice *choice = arguments_choice(finder->arguments, name);
	AUTO_MESSAGE struct message request = {0}, reply = {0};
	const char *known_as = module->record.name;

	request.json = json_pack("{ss so* ss*}", "module", name, "version",
				 choice && choice->version ? json_integer(choice->version) : NULL,
				 "policy", choice ? choice->policy : NULL);
	if (client_call(finder->client, "Link", &request, &reply, error) < 0 ||
	    read_record(reply.json, &module->record, error) < 0 ||
	    read_manifest(finder->pool, &reply, module, error) < 0)
		return -1;
	module->library = pool_format(finder->pool, "%s",
				      known_as + (strncasecmp(known_as, "lib", 3) == 0 ? 3 : 0));
	module->source = pool_format(finder->pool, "%s",
				     text_of(json_object_get(reply.json, "module"), "source"));
	if (module_is_libc(module))
		module->library = "c"; /* as the compiler asks for it */
	if (json_is_false(json_object_get(reply.json, "granted")))
		warnx("warning: you have no grant for the policy \"%s\" of %s; only root and those "
		      "who have one can run this program",
		      module->record.policy, known_as);
	return message_map(&reply, "stub", LIMIT_ARCHIVE_SIZE, &module->stub, error);
}

static const struct module *use_module(struct finder *finder, const char *name, struct error *error)
{
	struct modules *modules = finder->modules;
	struct module module = {0};

	for (size_t i = 0; i < modules->count; i++)
		if (name_same_module(modules->list[i].record.name, name))
			return &modules->list[i];
	if (fetch(finder, name, &module, error) < 0)
		return NULL;
	POOL_PUSH(finder->pool, modules->list, modules->count, module);
	return &modules->list[modules->count - 1];
}

/* Returns whether the registry has the name, or -1. With a folder: a version imported from it. */
static int is_registered(struct finder *finder, const char *name, const char *folder,
			 struct error *error)
{
	json_t *version;
	size_t i;

	if (!finder->client)
		finder->client = client_new(DAEMON_PATIENCE_SECONDS, error);
	if (finder->client && !finder->listing)
		finder->listing = client_ask(finder->client, "List", json_object(), error);
	if (!finder->listing)
		return error_prefix(error, "cannot tell whether %s is a module", name);
	json_array_foreach(json_object_get(finder->listing, "versions"), i, version)
	{
		const char *source = text_of(version, "source");

		if (name_same_module(text_of(version, "name"), name) &&
		    (!folder || (*source == '/' &&
				 strcmp(library_path_folder(finder->pool, source), folder) == 0)))
			return 1;
	}
	return 0;
}

/* CMake and Meson name installed libraries by path, but a project may also have its own libz.a. */
static int path_is_module(struct finder *finder, const struct argument *argument,
			  struct error *error)
{
	const char *folder = library_path_folder(finder->pool, argument->text);
	int found = library_path_is_system(folder);

	if (!found)
		found = is_registered(finder, argument->library, folder, error);
	if (!found)
		warnx("warning: %s is linked as the plain library that it is; "
		      "write -l%s for the module of that name",
		      argument->text,
		      argument->library + (strncmp(argument->library, "lib", 3) == 0 ? 3 : 0));
	return found;
}

static int resolve(struct finder *finder, struct argument *argument, struct error *error)
{
	const struct module *module;
	int found;

	if (is_part_of_glibc(argument->library) && !finder->modules->has_libc) {
		if (arguments_choice(finder->arguments, argument->library))
			warnx("warning: %s is a module only together with libc, so the plain one is "
			      "linked; add --module libc",
			      argument->library);
		return 0;
	}
	found = is_registered(finder, argument->library, NULL, error);
	if (found > 0 && argument->is_path)
		found = path_is_module(finder, argument, error);
	if (found <= 0)
		return found;
	module = use_module(finder, argument->library, error);
	if (!module)
		return -1;
	argument->text = pool_format(finder->pool, "-l%s", module->library);
	return 0;
}

/* As a module if it is one, else as a plain library if that is installed. */
static int add_need(struct finder *finder, const char *soname, struct error *error)
{
	struct pool *pool = finder->pool;
	struct argument need = {.library = library_path_name(pool, soname)};
	const char *file = soname;

	if (!need.library)
		return 0;
	if (finder->arguments->is_static || finder->modules->has_libc)
		file = pool_format(pool, "%s.a", need.library);
	/* The compiler keeps the static C++ library in a folder of its own. */
	if (library_path_find(pool, file) || strcmp(file, "libstdc++.a") == 0)
		need.text = pool_format(pool, "-l:%s", file);
	if (resolve(finder, &need, error) < 0)
		return -1;
	if (need.text)
		words_add(pool, &finder->modules->needs, need.text);
	return 0;
}

static int find_needs(struct finder *finder, struct error *error)
{
	/* The list grows, and may move. */
	for (size_t i = 0; i < finder->modules->count; i++) {
		const struct module module = finder->modules->list[i];
		struct words needs = {0};

		if (!module.isolated && !is_part_of_glibc(module.record.name))
			needs = needs_find(finder->pool, module.library, module.source);
		for (size_t n = 0; n < needs.count; n++)
			if (add_need(finder, needs.list[n], error) < 0)
				return error_prefix(error, "%s needs %s", module.record.name,
						    needs.list[n]);
	}
	return 0;
}

/* The compiler adds these itself, so they are not among the arguments. */
static int find_implied(struct finder *finder, bool is_cxx, struct error *error)
{
	int found = modules_want_libc(finder->arguments)
			    ? is_registered(finder, "libc", NULL, error)
			    : 0;

	if (found < 0 || (found && !use_module(finder, "libc", error)))
		return -1;
	finder->modules->has_libc = found;
	if (is_cxx && found && is_registered(finder, "libm", NULL, error) > 0 &&
	    !use_module(finder, "libm", error))
		return -1;
	if (is_cxx && arguments_choice(finder->arguments, "libstdc++") &&
	    !use_module(finder, "libstdc++", error))
		return -1;
	return 0;
}

static int find(struct finder *finder, bool is_cxx, struct error *error)
{
	struct arguments *arguments = finder->arguments;

	for (size_t i = 0; i < arguments->choice_count; i++) {
		const char *name = arguments->choices[i].name;
		int found = is_registered(finder, name, NULL, error);

		if (found < 0)
			return -1;
		if (!found)
			return error_set(error, ERROR_NOT_FOUND,
					 "the registry has no module %s; \"repotool list\" shows "
					 "those that it has",
					 name);
	}
	if (find_implied(finder, is_cxx, error) < 0)
		return -1;
	for (size_t i = 0; i < arguments->count; i++)
		if (arguments->list[i].library && resolve(finder, &arguments->list[i], error) < 0)
			return -1;
	return find_needs(finder, error);
}

static int by_mode(const void *left, const void *right)
{
	return ((const struct module *)left)->isolated - ((const struct module *)right)->isolated;
}

int modules_find(struct pool *pool, struct arguments *arguments, bool is_cxx,
		 struct modules *modules, struct error *error)
{
	struct finder finder = {.pool = pool, .arguments = arguments, .modules = modules};
	int result;

	*modules = (struct modules){0};
	result = find(&finder, is_cxx, error);
	for (size_t i = 0; i < modules->count; i++)
		modules->shared_count += !modules->list[i].isolated;
	if (modules->shared_count < modules->count)
		qsort(modules->list, modules->count, sizeof(*modules->list), by_mode);
	json_decref(finder.listing);
	if (finder.client)
		client_free(finder.client);
	return result;
}

void modules_free(struct modules *modules)
{
	for (size_t i = 0; i < modules->count; i++)
		file_unmap(&modules->list[i].stub);
	*modules = (struct modules){0};
}
