#include "repotool/import/functions.h"

#include <stdlib.h>
#include <string.h>

#include "repotool/import/names.h"

struct function {
	const char *member;
	const char *symbol; /* the best of its symbols */
	uint8_t bind;	    /* of that one */
	const char *name;
	const char **names; /* all that a rule may use; at the end sorted, and each once */
	size_t name_count;
	unsigned inserted; /* as in struct rename */
	enum image_entry_kind kind;
	uint32_t id, number;
};

struct named_id {
	const char *name;
	uint32_t id;
	bool has_slot;
};

struct variant {
	const char *original, *symbol;
};

struct functions {
	struct pool *pool;
	struct function *by_id;
	size_t id_count;
	struct named_id *globals; /* at the end, sorted */
	size_t global_count;
	struct variant *variants;
	size_t variant_count;
	struct function *by_number;
	size_t count;
};

struct functions *functions_new(struct pool *pool)
{
	struct functions *functions = pool_alloc(pool, 1, sizeof(*functions));

	functions->pool = pool;
	functions->globals = pool_extend(pool, NULL, 0, sizeof(*functions->globals));
	return functions;
}

uint32_t functions_add(struct functions *functions, const char *member)
{
	uint32_t id = (uint32_t)functions->id_count;

	POOL_PUSH(functions->pool, functions->by_id, functions->id_count,
		  (struct function){.member = member, .id = id});
	return id;
}

static bool is_local(const struct function *function)
{
	return function->bind == STB_LOCAL;
}

static void add_name(struct functions *functions, struct function *function, const char *name)
{
	POOL_PUSH(functions->pool, function->names, function->name_count, name);
}

/* Which would a programmer write: fopen before _IO_fopen and fopen64, strchr before index? */
static bool is_better(const char *name, uint8_t bind, const struct function *function)
{
	const char *other = function->symbol;
	const size_t ours[] = {strspn(name, "_"), strstr(name, "64") != NULL, bind == STB_WEAK,
			       strlen(name)};
	const size_t theirs[] = {strspn(other, "_"), strstr(other, "64") != NULL,
				 function->bind == STB_WEAK, strlen(other)};

	for (size_t i = 0; i < sizeof(ours) / sizeof(*ours); i++)
		if (ours[i] != theirs[i])
			return ours[i] < theirs[i];
	return strcmp(name, other) < 0;
}

/* Without its version, as in memcpy@@GLIBC_2.14. */
static const char *copy_symbol(struct pool *pool, const char *name)
{
	size_t length = *name ? 1 + strcspn(name + 1, "@") : 0;

	return length ? names_printable(pool, pool_copy(pool, name, length)) : "(unnamed)";
}

void functions_add_symbol(struct functions *functions, uint32_t id, const struct symbol *symbol)
{
	struct function *function = &functions->by_id[id];
	uint8_t bind = symbol->bind;
	const char *name;

	if (bind == STB_LOCAL && !is_local(function))
		return;
	name = copy_symbol(functions->pool, symbol->name);
	if (bind != STB_LOCAL) {
		if (is_local(function))
			function->name_count = 0;
		POOL_PUSH(functions->pool, functions->globals, functions->global_count,
			  (struct named_id){name, id, symbol->type != STT_NOTYPE});
	}
	if (!function->name_count || is_better(name, bind, function)) {
		function->symbol = name;
		function->bind = bind;
	}
	add_name(functions, function, name);
}

void functions_add_variant(struct functions *functions, const char *original, const char *variant)
{
	POOL_PUSH(functions->pool, functions->variants, functions->variant_count,
		  (struct variant){copy_symbol(functions->pool, original),
				   copy_symbol(functions->pool, variant)});
}

static int by_name(const void *left, const void *right)
{
	return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static int by_name_and_id(const void *left, const void *right)
{
	const struct named_id *a = left, *b = right;
	int order = strcmp(a->name, b->name);

	return order ? order : (a->id > b->id) - (a->id < b->id);
}

static const struct named_id *find_symbol(const struct functions *functions, const char *symbol)
{
	return bsearch(&symbol, functions->globals, functions->global_count,
		       sizeof(*functions->globals), by_name);
}

static struct function *find_global(const struct functions *functions, const char *symbol)
{
	const struct named_id *found = find_symbol(functions, symbol);

	return found ? &functions->by_id[found->id] : NULL;
}

bool functions_has_slot(const struct functions *functions, const char *symbol)
{
	const struct named_id *found = find_symbol(functions, symbol);

	return found && found->has_slot;
}

static void apply_rename(struct functions *functions, struct function *function, const char *symbol)
{
	const struct function *original;
	struct rename rename;

	if (!names_find_rename(functions->pool, symbol, &rename))
		return;
	original = find_global(functions, rename.name);
	if (!original && !rename.is_macro)
		return;
	/* Code that has a public name of its own only gains another. */
	if (function->name[0] == '_' || function->name == symbol) {
		function->name = original ? original->symbol : rename.name;
		function->inserted = rename.inserted;
		add_name(functions, function, function->name);
	}
	add_name(functions, function, rename.name);
}

static void add_source_names(struct functions *functions, struct function *function)
{
	size_t symbol_count = function->name_count;

	function->name = function->symbol;
	for (size_t i = 0; i < symbol_count; i++) {
		const char *symbol = function->names[i];
		const char *full = names_demangle(functions->pool, symbol, true);
		const char *bare = full ? names_demangle(functions->pool, symbol, false) : NULL;

		if (bare) {
			full = names_printable(functions->pool, full);
			add_name(functions, function, full);
			add_name(functions, function, names_printable(functions->pool, bare));
			if (symbol == function->symbol)
				function->name = full;
		} else if (!is_local(function) && names_is_support(symbol)) {
			function->kind = IMAGE_ENTRY_SUPPORT;
		} else if (!is_local(function)) {
			apply_rename(functions, function, symbol);
		}
	}
	/* The same code under an ordinary name is an ordinary function. */
	if (function->symbol[0] != '_')
		function->kind = IMAGE_ENTRY_FUNCTION;
	if (is_local(function) && names_is_unwinder_callback(function->member, function->symbol))
		function->kind = IMAGE_ENTRY_SUPPORT;
}

static void name_variants(struct functions *functions)
{
	for (size_t i = 0; i < functions->variant_count; i++) {
		const struct function *original =
			find_global(functions, functions->variants[i].original);
		struct function *variant = find_global(functions, functions->variants[i].symbol);

		if (original && variant)
			add_name(functions, variant, original->name);
	}
}

/* Global functions come first. Those that compare equal here are one function. */
static int compare_identity(const struct function *a, const struct function *b)
{
	int order = is_local(a) - is_local(b);

	if (!order)
		order = strcmp(a->name, b->name);
	if (!order)
		order = (a->inserted > b->inserted) - (a->inserted < b->inserted);
	if (!order && is_local(a))
		order = (a->id > b->id) - (a->id < b->id);
	return order;
}

static int by_identity(const void *left, const void *right)
{
	const struct function *a = left, *b = right;
	int order = compare_identity(a, b);

	return order ? order : (a->id > b->id) - (a->id < b->id);
}

static void join_and_number(struct functions *functions)
{
	struct function *sorted =
		pool_copy(functions->pool, functions->by_id, functions->id_count * sizeof(*sorted));

	qsort(sorted, functions->id_count, sizeof(*sorted), by_identity);
	functions->by_number = sorted;
	for (size_t i = 0; i < functions->id_count; i++) {
		struct function *last = functions->count ? &sorted[functions->count - 1] : NULL;

		if (last && compare_identity(last, &sorted[i]) == 0) {
			for (size_t n = 0; n < sorted[i].name_count; n++)
				add_name(functions, last, sorted[i].names[n]);
			if (last->symbol != last->name && sorted[i].symbol == sorted[i].name)
				last->member = sorted[i].member;
		} else {
			sorted[functions->count++] = sorted[i];
		}
		functions->by_id[sorted[i].id].number = (uint32_t)functions->count - 1;
	}
}

static void settle(struct function *function, struct premanifest *premanifest)
{
	size_t kept = 0;
	bool listed = !premanifest;

	qsort(function->names, function->name_count, sizeof(*function->names), by_name);
	for (size_t i = 0; i < function->name_count; i++) {
		if (kept && strcmp(function->names[kept - 1], function->names[i]) == 0)
			continue;
		function->names[kept++] = function->names[i];
		if (premanifest && premanifest_lists(premanifest, function->names[i]))
			listed = true;
	}
	function->name_count = kept;
	if (!listed && !is_local(function) && function->kind == IMAGE_ENTRY_FUNCTION)
		function->kind = IMAGE_ENTRY_WITHHELD;
}

void functions_finish(struct functions *functions, struct premanifest *premanifest)
{
	qsort(functions->globals, functions->global_count, sizeof(*functions->globals),
	      by_name_and_id);
	for (size_t i = 0; i < functions->id_count; i++)
		add_source_names(functions, &functions->by_id[i]);
	name_variants(functions);
	join_and_number(functions);
	for (size_t i = 0; i < functions->count; i++)
		settle(&functions->by_number[i], premanifest);
}

uint32_t functions_number(const struct functions *functions, uint32_t id)
{
	return functions->by_id[id].number;
}

size_t functions_count(const struct functions *functions)
{
	return functions->count;
}

const char *functions_name(const struct functions *functions, uint32_t number)
{
	return functions->by_number[number].name;
}

enum image_entry_kind functions_kind(const struct functions *functions, uint32_t number)
{
	return functions->by_number[number].kind;
}

static void append(json_t *array, json_t *value)
{
	if (json_array_append_new(array, value) < 0)
		pool_require(NULL);
}

static json_t *function_json(const struct function *function)
{
	json_t *aliases = json_array(), *inserted = function->inserted ? json_array() : NULL;
	const char *kind = is_local(function) ? "local" : "global";

	for (size_t i = 0; i < function->name_count; i++)
		if (strcmp(function->names[i], function->name) != 0)
			append(aliases, json_string(function->names[i]));
	for (unsigned bits = function->inserted; bits; bits &= bits - 1)
		append(inserted, json_integer(ffs((int)bits)));
	return json_pack("{ss so ss ss so* so*}", "name", function->name, "aliases", aliases,
			 "kind", function->kind == IMAGE_ENTRY_WITHHELD ? "withheld" : kind,
			 "member", function->member, "inserted", inserted, "judged",
			 function->kind == IMAGE_ENTRY_SUPPORT ? json_false() : NULL);
}

json_t *functions_json(const struct functions *functions)
{
	json_t *array = pool_require(json_array());

	for (size_t i = 0; i < functions->count; i++)
		append(array, function_json(&functions->by_number[i]));
	return array;
}
