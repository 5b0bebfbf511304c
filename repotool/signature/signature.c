#include "repotool/signature/signature.h"

#include <string.h>

#include "common/cleanup.h"
#include "common/format.h"
#include "common/pool.h"

#define INTEGER_REGISTERS 6
#define VECTOR_REGISTERS 8
#define WORD 8
#define LARGEST_IN_REGISTERS 16

static const char *const kinds[] = {
	[VALUE_VOID] = "void",	     [VALUE_SIGNED] = "signed", [VALUE_UNSIGNED] = "unsigned",
	[VALUE_POINTER] = "pointer", [VALUE_FLOAT] = "float",	[VALUE_RECORD] = "record",
	[VALUE_OTHER] = "other",
};

static bool lives_in_memory(struct value_type type)
{
	return type.kind == VALUE_RECORD && type.size > LARGEST_IN_REGISTERS;
}

void signature_begin(struct signature *signature, struct value_type result, bool variadic)
{
	*signature = (struct signature){
		.json = pool_require(json_pack("{s[] ss so*}", "parameters", "returns",
					       kinds[result.kind], "variadic",
					       variadic ? json_true() : NULL)),
		/* A large result is written through a hidden first argument. */
		.registers = lives_in_memory(result),
		.lost = result.kind == VALUE_OTHER,
	};
}

/* Returns the place of an integer or a pointer, else -1. */
static int take_place(struct signature *signature, struct value_type type)
{
	bool scalar = type.size && type.size <= WORD;

	if (scalar && type.kind >= VALUE_SIGNED && type.kind <= VALUE_POINTER)
		return (int)(signature->registers < INTEGER_REGISTERS
				     ? signature->registers++
				     : INTEGER_REGISTERS + signature->words++);
	if (scalar && type.kind == VALUE_FLOAT)
		signature->words += signature->vectors++ >= VECTOR_REGISTERS;
	else if (lives_in_memory(type) && type.alignment && type.alignment <= WORD)
		signature->words += (unsigned)((type.size + WORD - 1) / WORD);
	else
		signature->lost = true;
	return -1;
}

void signature_add(struct signature *signature, const char *name, const char *spelling,
		   struct value_type type)
{
	int place = take_place(signature, type);

	/* The C library's headers call "size" __size. */
	name = name ? name + (strncmp(name, "__", 2) == 0 ? 2 : 0) : "";
	if (json_array_append_new(
		    json_object_get(signature->json, "parameters"),
		    json_pack("{so so ss sI so*}", "name", format_json(name), "type",
			      format_json(spelling), "kind", kinds[type.kind], "size",
			      (json_int_t)type.size, "place",
			      place < 0 || signature->lost ? NULL : json_integer(place))) < 0)
		pool_require(NULL);
}

static json_t *find(json_t *signatures, const json_t *function, const json_t *name)
{
	const char *kind = json_string_value(json_object_get(function, "kind"));

	if (strcmp(kind, "local") != 0)
		return json_object_get(signatures, json_string_value(name));

	AUTO_FREE char *key = pool_require(
		format_string("%s/%s", json_string_value(json_object_get(function, "member")),
			      json_string_value(name)));

	return json_object_get(signatures, key);
}

size_t signatures_apply(json_t *signatures, json_t *manifest)
{
	json_t *functions = json_object_get(manifest, "functions");
	size_t applied = 0;

	for (size_t i = 0; i < json_array_size(functions) && json_object_size(signatures); i++) {
		json_t *function = json_array_get(functions, i);
		/* With inserted arguments, only the programmer's name has the programmer's list. */
		json_t *aliases = json_object_get(function, "inserted")
					  ? NULL
					  : json_object_get(function, "aliases");
		json_t *found = find(signatures, function, json_object_get(function, "name"));

		for (size_t n = 0; !found && n < json_array_size(aliases); n++)
			found = find(signatures, function, json_array_get(aliases, n));
		if (found && json_object_update(function, found) < 0)
			pool_require(NULL);
		applied += found != NULL;
	}
	return applied;
}
