#include "registry/name.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/bounds.h"
#include "common/format.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_+.-"

static int check(const char *what, const char *name, size_t length, struct error *error)
{
	if (length >= NAME_SIZE)
		return error_set(error, ERROR_INVALID,
				 "the %s name \"%.20s...\" is too long; use at most %d characters",
				 what, name, NAME_SIZE - 1);
	if (!length || strspn(name, NAME_CHARACTERS) < length || name[0] == '.' || name[0] == '-')
		return error_set(
			error, ERROR_INVALID,
			"\"%.*s\" is not a %s name; use ASCII letters, digits and \"_+.-\", and begin with neither \".\" nor \"-\"",
			(int)length, name, what);
	return 0;
}

int name_check_module(const char *name, struct error *error)
{
	return check("module", name, strlen(name), error);
}

int name_check_policy(const char *name, struct error *error)
{
	return check("policy", name, strlen(name), error);
}

bool name_of_ceiling(const char *policy, char stored[NAME_SIZE])
{
	return snprintf(stored, NAME_SIZE, NAME_CEILING "%s", policy) < NAME_SIZE;
}

bool name_is_ceiling(const char *stored)
{
	return strncmp(stored, NAME_CEILING, strlen(NAME_CEILING)) == 0;
}

struct stub_name name_of_stub(const char *module, const char *digest, const char *policy)
{
	struct stub_name name;

	(void)snprintf(name.text, sizeof(name.text), "%.64s.%.16s.%.127s" NAME_STUB_SUFFIX, module,
		       digest, policy);
	return name;
}

void name_key(const char *name, char key[NAME_SIZE])
{
	size_t length = 0;

	if (strncasecmp(name, "lib", strlen("lib")) == 0 && name[strlen("lib")])
		name += strlen("lib");
	for (; *name && length < NAME_SIZE - 1; name++)
		key[length++] = (char)(*name >= 'A' && *name <= 'Z' ? *name - 'A' + 'a' : *name);
	key[length] = '\0';
}

bool name_same_module(const char *a, const char *b)
{
	char key_a[NAME_SIZE];
	char key_b[NAME_SIZE];

	name_key(a, key_a);
	name_key(b, key_b);
	return strcmp(key_a, key_b) == 0;
}

int name_parse_version(const char *text, uint32_t *version, struct error *error)
{
	uint64_t number;

	if (!parse_number(text, LIMIT_VERSION, &number) || number == 0)
		return error_set(error, ERROR_INVALID,
				 "\"%s\" is not a version; use a whole number from 1 to %d", text,
				 LIMIT_VERSION);
	*version = (uint32_t)number;
	return 0;
}

int name_parse_module(const char *text, char name[NAME_SIZE], uint32_t *version,
		      struct error *error)
{
	size_t length = strcspn(text, "@");

	if (check("module", text, length, error) < 0)
		return -1;
	snprintf(name, NAME_SIZE, "%.*s", (int)length, text);
	*version = 0;
	return text[length] ? name_parse_version(text + length + 1, version, error) : 0;
}
