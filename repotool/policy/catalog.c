#include "repotool/policy/catalog.h"

#include <ctype.h>
#include <seccomp.h>
#include <string.h>
#include <sys/param.h>

#include "common/cleanup.h"
#include "registry/ruling-format.h"

#define NEAREST_LENGTH 64 /* longer names are compared by their start */

static const char *text_of(const json_t *object, const char *field)
{
	const char *text = json_string_value(json_object_get(object, field));

	return text ? text : "";
}

static uint16_t reading_of(const json_t *parameter)
{
	const char *kind = text_of(parameter, "kind");
	json_int_t size = json_integer_value(json_object_get(parameter, "size"));
	bool is_signed = strcmp(kind, "signed") == 0;

	if (strcmp(kind, "pointer") == 0)
		return RULING_U64;
	if ((!is_signed && strcmp(kind, "unsigned") != 0) ||
	    (size != 1 && size != 2 && size != 4 && size != 8))
		return 0;
	/* Each doubling of the size moves two bits on. */
	return (uint16_t)((is_signed ? RULING_S8 : RULING_U8) * size * size);
}

static void read_parameters(struct pool *pool, const json_t *function, struct callee *callee)
{
	const json_t *parameters = json_object_get(function, "parameters");

	callee->typed = json_is_array(parameters);
	callee->variadic = json_is_true(json_object_get(function, "variadic"));
	callee->returns_pointer = strcmp(text_of(function, "returns"), "pointer") == 0;
	for (size_t i = 0; i < json_array_size(parameters); i++) {
		const json_t *parameter = json_array_get(parameters, i);
		const json_t *place = json_object_get(parameter, "place");

		POOL_PUSH(pool, callee->parameters, callee->parameter_count,
			  (struct parameter){.name = text_of(parameter, "name"),
					     .type = text_of(parameter, "type"),
					     .reading = place ? reading_of(parameter) : 0,
					     .place = (uint32_t)json_integer_value(place)});
	}
}

static void read_function(struct pool *pool, const json_t *function, struct callee *callee)
{
	const json_t *aliases = json_object_get(function, "aliases");
	const json_t *inserted = json_object_get(function, "inserted");

	callee->names = pool_alloc(pool, 1 + json_array_size(aliases), sizeof(*callee->names));
	callee->names[callee->name_count++] = text_of(function, "name");
	for (size_t i = 0; i < json_array_size(aliases); i++)
		if (json_is_string(json_array_get(aliases, i)))
			callee->names[callee->name_count++] =
				json_string_value(json_array_get(aliases, i));
	for (size_t i = 0; i < json_array_size(inserted); i++)
		callee->inserted |= 1U
				    << ((json_integer_value(json_array_get(inserted, i)) - 1) & 31);
	callee->withheld = strcmp(text_of(function, "kind"), "withheld") == 0;
	callee->unjudged = json_is_false(json_object_get(function, "judged"));
	read_parameters(pool, function, callee);
}

struct catalog catalog_of_functions(struct pool *pool, const json_t *manifest)
{
	const json_t *functions = json_object_get(manifest, "functions");
	struct catalog catalog = {.count = (uint32_t)json_array_size(functions)};

	catalog.callees = pool_alloc(pool, catalog.count, sizeof(*catalog.callees));
	for (uint32_t i = 0; i < catalog.count; i++)
		read_function(pool, json_array_get(functions, i), &catalog.callees[i]);
	return catalog;
}

struct catalog catalog_of_syscalls(struct pool *pool)
{
	struct catalog catalog = {.count = RULING_SYSCALL_OTHER + 1};
	const char **names = pool_alloc(pool, catalog.count, sizeof(*names));

	catalog.callees = pool_alloc(pool, catalog.count, sizeof(*catalog.callees));
	for (uint32_t i = 0; i < catalog.count; i++) {
		AUTO_FREE char *name = seccomp_syscall_resolve_num_arch(SCMP_ARCH_X86_64, (int)i);

		names[i] = name ? pool_copy(pool, name, strlen(name))
				: pool_format(pool, "syscall_%u", i);
		catalog.callees[i] = (struct callee){.names = &names[i], .name_count = 1};
	}
	return catalog;
}

bool callee_has_name(const struct callee *callee, const char *name)
{
	for (size_t i = 0; i < callee->name_count; i++)
		if (strcmp(callee->names[i], name) == 0)
			return true;
	return false;
}

uint32_t callee_place(const struct callee *callee, uint32_t place)
{
	for (uint32_t bit = 0; bit < 32 && bit <= place; bit++)
		place += callee->inserted >> bit & 1;
	return place;
}

/* The edit distance, in which a swap of neighbours is one edit and letter case costs half. */
static size_t distance(const char *a, const char *b)
{
	size_t a_length = strnlen(a, NEAREST_LENGTH), b_length = strnlen(b, NEAREST_LENGTH);
	size_t rows[3][NEAREST_LENGTH + 1] = {{0}};

	for (size_t i = 0; i <= a_length; i++) {
		size_t *row = rows[i % 3], *above = rows[(i + 2) % 3], *earlier = rows[(i + 1) % 3];

		for (size_t j = 0; j <= b_length; j++) {
			row[j] = 2 * (i + j);
			if (!i || !j)
				continue;

			size_t change = (a[i - 1] != b[j - 1]) +
					(tolower((uint8_t)a[i - 1]) != tolower((uint8_t)b[j - 1]));

			row[j] = MIN(above[j - 1] + change, MIN(above[j], row[j - 1]) + 2);
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				row[j] = MIN(row[j], earlier[j - 2] + 2);
		}
	}
	return rows[a_length % 3][b_length];
}

const char *catalog_nearest(const struct catalog *catalog, const char *text)
{
	const char *nearest = NULL;
	size_t least = SIZE_MAX;

	for (uint32_t i = 0; i < catalog->count; i++) {
		for (size_t n = 0; n < catalog->callees[i].name_count; n++) {
			const char *name = catalog->callees[i].names[n];
			size_t edits = distance(text, name);

			if (edits < least) {
				least = edits;
				nearest = name;
			}
		}
	}
	return nearest;
}
