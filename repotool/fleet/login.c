#include "repotool/fleet/login.h"

#include <string.h>

#include "common/text.h"
#include "repotool/output.h"

#define BASE64 "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="

/* How much of HOST/REPOSITORY an entry's key names; 0 if it is for something else. */
static size_t reach_of(const char *key, const char *wanted)
{
	const char *scheme = strstr(key, "://");
	size_t length;

	key = scheme ? scheme + strlen("://") : key;
	length = scheme ? strcspn(key, "/") : strlen(key);
	return strncmp(key, wanted, length) == 0 && (wanted[length] == '/' || !wanted[length])
		       ? length
		       : 0;
}

static int search(struct pool *pool, const char *path, const char *wanted, const char **login,
		  struct error *error)
{
	CLEANUP(text_free) struct text text = {0};
	json_auto_t *file = NULL;
	json_error_t problem;
	const char *key;
	size_t best = 0;
	json_t *entry;

	if (text_read(path, MIB, &text, error) < 0)
		return -1;
	file = json_loads(text.bytes, 0, &problem);
	/* Jansson's own message quotes the text, which may be a password. */
	if (!file)
		return error_set(error, ERROR_INVALID,
				 "%s:%d: this is not JSON; mend it, or log in again", path,
				 problem.line);
	json_object_foreach(json_object_get(file, "auths"), key, entry)
	{
		const char *auth = field_text(entry, "auth");

		if (reach_of(key, wanted) <= best || !*auth || auth[strspn(auth, BASE64)])
			continue;
		best = reach_of(key, wanted);
		*login = pool_format(pool, "%s", auth);
	}
	return 0;
}

int login_find(struct pool *pool, const struct address *address, const char **login,
	       struct error *error)
{
	static const char *const places[][2] = {
		{"REGISTRY_AUTH_FILE", ""},
		{"XDG_RUNTIME_DIR", "/containers/auth.json"},
		{"XDG_CONFIG_HOME", "/containers/auth.json"},
		{"HOME", "/.config/containers/auth.json"},
		{"DOCKER_CONFIG", "/config.json"},
		{"HOME", "/.docker/config.json"},
	};
	const char *wanted = pool_format(pool, "%s/%s", address->host, address->repository);

	*login = NULL;
	if (address->auth_file)
		return search(pool, address->auth_file, wanted, login, error);
	for (size_t i = 0; i < COUNT_OF(places) && !*login; i++) {
		const char *start = getenv(places[i][0]);
		const char *path =
			start && *start ? pool_format(pool, "%s%s", start, places[i][1]) : "";

		if (access(path, R_OK) == 0 && search(pool, path, wanted, login, error) < 0)
			return -1;
	}
	return 0;
}
