#include "repotool/fleet/address.h"

#include <string.h>

#include "common/format.h"
#include "repotool/output.h"

#define SCHEME "oci://"
#define LOWER "abcdefghijklmnopqrstuvwxyz0123456789"

int address_parse(struct pool *pool, const char *url, struct address *address, struct error *error)
{
	const char *host = strncmp(url, SCHEME, strlen(SCHEME)) == 0 ? url + strlen(SCHEME) : "";
	size_t host_length = strspn(host, LOWER "ABCDEFGHIJKLMNOPQRSTUVWXYZ.-:[]");
	const char *path = host + host_length + (host[host_length] == '/');
	size_t length = strspn(path, LOWER "._-/");

	while (length && path[length - 1] == '/' && !path[length + strspn(path + length, "/")])
		length--;
	if (!host_length || host[host_length] != '/' || !length ||
	    path[length + strspn(path + length, "/")] || strstr(path, ".."))
		return error_set(error, ERROR_INVALID,
				 "\"%s\" is no repository; write " SCHEME
				 "HOST/REPOSITORY, in lower case and without a tag",
				 url);
	*address = (struct address){.host = pool_copy(pool, host, host_length),
				    .repository = pool_copy(pool, path, length)};
	address->url = pool_format(pool, SCHEME "%s/%s", address->host, address->repository);
	return 0;
}

/* A timer runs sync from another folder. */
static int make_absolute(struct pool *pool, const char *path, const char **absolute,
			 struct error *error)
{
	AUTO_FREE char *found = path ? realpath(path, NULL) : NULL;

	if (path && !found)
		return error_system(error, "cannot find %s", path);
	*absolute = path ? pool_format(pool, "%s", found) : NULL;
	return 0;
}

int address_of_command(struct command *command, struct pool *pool, const char *url,
		       struct address *address, struct error *error)
{
	if (address_parse(pool, url, address, error) < 0)
		return command_misuse(command, error, "%s", error->text);
	address->plain_http = command_option(command, "plain-http");
	if (make_absolute(pool, command_option(command, "ca"), &address->ca, error) < 0)
		return -1;
	return make_absolute(pool, command_option(command, "auth-file"), &address->auth_file,
			     error);
}

const char *address_save(struct pool *pool, const struct address *address)
{
	json_auto_t *options =
		json_pack("{so* so* sb}", "ca", format_json(address->ca), "auth_file",
			  format_json(address->auth_file), "plain_http", address->plain_http);
	AUTO_FREE char *text = pool_require(json_dumps(options, JSON_COMPACT));

	return pool_format(pool, "%s", text);
}

static const char *path_in(struct pool *pool, const json_t *options, const char *field)
{
	return *field_text(options, field) ? pool_format(pool, "%s", field_text(options, field))
					   : NULL;
}

void address_restore(struct pool *pool, const char *options, struct address *address)
{
	json_auto_t *parsed = json_loads(options, 0, NULL);

	address->ca = path_in(pool, parsed, "ca");
	address->auth_file = path_in(pool, parsed, "auth_file");
	address->plain_http = json_is_true(json_object_get(parsed, "plain_http"));
}
