#include "client-sdk/sgcc/modules.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "client-sdk/catalog.h"
#include "common/client.h"
#include "common/format.h"
#include "common/library-path.h"
#include "common/needs.h"
#include "common/shared-object.h"
#include "registry/name.h"

#define MANIFEST_FORMAT 1
#define DAEMON_PATIENCE_SECONDS 20

struct finder {
	struct pool *pool;
	struct arguments *arguments;
	struct modules *modules;
	struct client *client;
	json_t *listing;
	uint64_t static_states; /* a bit for each --push-state: whether -Bstatic is in force */
};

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
		if (strcmp(catalog_text(function, "kind"), kind) != 0)
			continue;
		words_add(pool, &names, catalog_text(function, "name"));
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
	const char *name = catalog_text(version, "name"), *policy = catalog_text(reply, "policy");
	const char *digest = catalog_text(version, "digest");

	if (name_check_module(name, error) < 0 || name_check_policy(policy, error) < 0)
		return -1;
	if (!hex_decode(record->digest, sizeof(record->digest), digest))
		return error_set(error, ERROR_DAMAGED, "the daemon gave no digest for %s", name);
	(void)snprintf(record->name, sizeof(record->name), "%s", name);
	(void)snprintf(record->policy, sizeof(record->policy), "%s", policy);
	record->version = (uint32_t)json_integer_value(json_object_get(version, "version"));
	return 0;
}

static bool is_static_link(const struct finder *finder)
{
	return finder->arguments->is_static || finder->modules->has_libc;
}

/* The version that ld would take if each were a file; NULL leaves the refusal to the daemon. */
static const json_t *choose(const struct finder *finder, struct wish wish)
{
	const struct choice *choice = arguments_choice(finder->arguments, wish.module);

	wish.version = choice ? choice->version : 0;
	wish.wants_archive |= is_static_link(finder);
	return catalog_choose(finder->listing, wish);
}

static int fetch(struct finder *finder, struct wish wish, struct module *module,
		 struct error *error)
{
	const struct choice *choice = arguments_choice(finder->arguments, wish.module);
	const json_t *version = choose(finder, wish);
	AUTO_MESSAGE struct message request = {0}, reply = {0};
	const char *known_as = module->record.name;

	request.json = json_pack("{ss so* ss*}", "module", wish.module, "version",
				 choice && choice->version
					 ? json_integer(choice->version)
					 : json_incref(json_object_get(version, "version")),
				 "policy", choice ? choice->policy : NULL);
	if (client_call(finder->client, "Link", &request, &reply, error) < 0 ||
	    read_record(reply.json, &module->record, error) < 0 ||
	    read_manifest(finder->pool, &reply, module, error) < 0)
		return -1;
	module->library = pool_format(finder->pool, "%s",
				      known_as + (strncasecmp(known_as, "lib", 3) == 0 ? 3 : 0));
	module->source = pool_format(finder->pool, "%s",
				     catalog_text(json_object_get(reply.json, "module"), "source"));
	if (*catalog_text(version, "soname"))
		module->stub_name = catalog_stub(finder->pool, version, module->record.policy);
	if (module->stub_name && is_static_link(finder))
		return error_set(
			error, ERROR_INVALID,
			"%s@%u is a shared object, which a static program can't use; import its archive",
			known_as, module->record.version);
	if (module_is_libc(module))
		module->library = "c"; /* as the compiler asks for it */
	if (json_is_false(json_object_get(reply.json, "granted")))
		warnx("warning: you have no grant for the policy \"%s\" of %s; only root and those "
		      "who have one can run this program",
		      module->record.policy, known_as);
	return message_map(&reply, "stub", LIMIT_ARCHIVE_SIZE, &module->stub, error);
}

static const struct module *use_module(struct finder *finder, struct wish wish, struct error *error)
{
	struct modules *modules = finder->modules;
	struct module module = {0};

	for (size_t i = 0; i < modules->count; i++)
		if (name_same_module(modules->list[i].record.name, wish.module))
			return &modules->list[i];
	if (fetch(finder, wish, &module, error) < 0)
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
		const char *source = catalog_text(version, "source");

		if (name_same_module(catalog_text(version, "name"), name) &&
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

static bool names_archive(const struct argument *argument)
{
	const char *dot = argument->text ? strrchr(argument->text, '.') : NULL;

	return dot && strcmp(dot, ".a") == 0;
}

static void follow_state(struct finder *finder, const char *word)
{
	uint64_t *states = &finder->static_states;

	if (word_is_among(word, " -Bstatic -dn -non_shared -static "))
		*states |= 1;
	else if (word_is_among(word, " -Bdynamic -dy -call_shared "))
		*states &= ~(uint64_t)1;
	else if (word_is_among(word, " --push-state -push-state "))
		*states = *states << 1 | (*states & 1);
	else if (word_is_among(word, " --pop-state -pop-state "))
		*states >>= 1;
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
	module = use_module(finder,
			    (struct wish){.module = argument->library,
					  .wants_archive = finder->static_states & 1 ||
							   names_archive(argument)},
			    error);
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
	if (is_static_link(finder))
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

/* The dynamic linker finds the rest itself. */
static int add_stub_needs(struct finder *finder, const struct module *module, struct error *error)
{
	struct shared_object stub = {0};

	shared_object_parse(finder->pool, module->stub.data, module->stub.size, &stub);
	for (size_t i = 0; i < stub.needed.count; i++) {
		struct wish wish = {.soname = stub.needed.list[i]};

		wish.module = catalog_text(catalog_choose(finder->listing, wish), "name");
		if (*wish.module && !is_part_of_glibc(wish.module) &&
		    !use_module(finder, wish, error))
			return error_prefix(error, "%s needs %s", module->record.name, wish.soname);
	}
	return 0;
}

static int find_needs(struct finder *finder, struct error *error)
{
	/* The list grows, and may move. */
	for (size_t i = 0; i < finder->modules->count; i++) {
		const struct module module = finder->modules->list[i];
		struct words needs = {0};

		if (module.stub_name && add_stub_needs(finder, &module, error) < 0)
			return -1;
		if (!module.stub_name && !module.isolated && !is_part_of_glibc(module.record.name))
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

	if (found < 0 || (found && !use_module(finder, (struct wish){.module = "libc"}, error)))
		return -1;
	finder->modules->has_libc = found;
	if (is_cxx && found && is_registered(finder, "libm", NULL, error) > 0 &&
	    !use_module(finder, (struct wish){.module = "libm"}, error))
		return -1;
	if (is_cxx && arguments_choice(finder->arguments, "libstdc++") &&
	    !use_module(finder, (struct wish){.module = "libstdc++"}, error))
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
	for (size_t i = 0; i < arguments->count; i++) {
		if (arguments->list[i].for_linker)
			follow_state(finder, arguments->list[i].text);
		if (arguments->list[i].library && resolve(finder, &arguments->list[i], error) < 0)
			return -1;
	}
	/* One that is only named by an option is there for dlopen. */
	for (size_t i = 0; i < arguments->choice_count; i++) {
		struct wish wish = {.module = arguments->choices[i].name};

		if (*catalog_text(choose(finder, wish), "soname") &&
		    !is_part_of_glibc(wish.module) && !use_module(finder, wish, error))
			return -1;
	}
	return find_needs(finder, error);
}

static int rank_of(const struct module *module)
{
	return module->stub_name ? 2 : module->isolated;
}

static int by_mode(const void *left, const void *right)
{
	return rank_of(left) - rank_of(right);
}

int modules_find(struct pool *pool, struct arguments *arguments, bool is_cxx,
		 struct modules *modules, struct error *error)
{
	struct finder finder = {.pool = pool, .arguments = arguments, .modules = modules};
	int result;

	*modules = (struct modules){0};
	result = find(&finder, is_cxx, error);
	for (size_t i = 0; i < modules->count; i++) {
		modules->shared_count += !rank_of(&modules->list[i]);
		modules->archive_count += !modules->list[i].stub_name;
	}
	modules->stub_dir = pool_format(pool, "%s", catalog_text(finder.listing, "stub_dir"));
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
