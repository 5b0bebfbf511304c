/* repotool push. The index goes last, so hosts never see a part of a push. */
#include <string.h>
#include <time.h>

#include "certs/license.h"
#include "certs/revocations.h"
#include "common/format.h"
#include "registry/name.h"
#include "repotool/fleet/oci.h"
#include "repotool/fleet/online.h"
#include "repotool/output.h"
#include "repotool/vendor/folder.h"
#include "repotool/vendor/package.h"

#define INDEX_KIND "index"
#define DAY 86400

struct push {
	struct command *command;
	struct pool pool;
	struct http http;
	const char *folder;
	struct identity *vendor;
	json_t *index;
};

static void push_free(struct push *push)
{
	http_close(&push->http);
	identity_free(push->vendor);
	json_decref(push->index);
	pool_clear(&push->pool);
}

static int parse_lifetime(struct command *command, int64_t *seconds, struct error *error)
{
	static const char units[] = "smhd";
	static const int sizes[] = {1, 60, 3600, DAY};
	const char *text = command_option(command, "expires"), *unit;
	char *end;

	*seconds = strtol(text ? text : "30d", &end, 10);
	unit = *end && !end[1] ? strchr(units, *end) : NULL;
	if (!unit || *seconds < 1 || *seconds > INT32_MAX)
		return command_misuse(command, error, "--expires takes a span such as 30d or 12h");
	*seconds *= sizes[unit - units];
	return 0;
}

static int open_vendor(struct push *push, struct error *error)
{
	const char *first = push->command->operands[0];
	AUTO_BUFFER struct buffer bytes = {0};
	AUTO_PACKAGE struct package package = {0};

	push->folder = command_option(push->command, "vendor");
	if (!push->folder && package_is_at(first)) {
		if (package_read(first, &bytes, &package, error) < 0)
			return -1;
		push->folder = folder_recall(&push->pool, package.bundle.signer.key_id);
	}
	push->vendor = folder_open(push->command, push->folder, error);
	return push->vendor ? 0 : -1;
}

/*
 * The vendor's own copy of the last index, so that a registry can't have an older one signed anew.
 */
static const char *copy_path(struct push *push)
{
	char *name = pool_format(&push->pool, "%s", push->http.address.url + strlen("oci://"));

	for (char *slash = name; (slash = strchr(slash, '/'));)
		*slash = '%';
	return pool_format(&push->pool, "%s/index-%s", push->folder, name);
}

static int take_if_newer(struct push *push, const struct buffer *bytes, struct error *error)
{
	AUTO_BUNDLE struct bundle index = {0};

	if (bundle_open(&index, INDEX_KIND, (struct mapping){bytes->data, bytes->size}, NULL,
			error) < 0)
		return error_prefix(error, "its index");
	if (strcmp(index.signer.key_id, identity_key_id(push->vendor)) != 0 ||
	    strcmp(field_text(index.contents, "repository"), push->http.address.repository) != 0)
		return error_set(
			error, ERROR_CONFLICT,
			"its index is that of \"%s\" for %s; push to a repository of your own",
			index.signer.name, field_text(index.contents, "repository"));
	if (field_number(index.contents, "serial") > field_number(push->index, "serial"))
		json_object_update(push->index, index.contents);
	return 0;
}

static int read_index(struct push *push, struct error *error)
{
	AUTO_BUFFER struct buffer theirs = {0}, ours = {0};

	push->index =
		pool_require(json_pack("{ss si s[]}", "repository", push->http.address.repository,
				       "serial", 0, "entries"));
	if (oci_get_index(&push->http, &theirs, error) == 0
		    ? take_if_newer(push, &theirs, error) < 0
		    : error->kind != ERROR_NOT_FOUND)
		return -1;
	if (access(copy_path(push), F_OK) < 0)
		return 0;
	return file_read(copy_path(push), &ours, error) < 0 ? -1
							    : take_if_newer(push, &ours, error);
}

/* A label stands for one thing, such as a version, so a new blob takes the old one's place. */
static void enter(struct push *push, json_t *blob)
{
	json_t *entries = json_object_get(push->index, "entries"), *entry;
	size_t i;

	json_array_foreach(entries, i, entry)
	{
		if (strcmp(field_text(entry, "label"), field_text(blob, "label")) == 0) {
			json_object_update(entry, blob);
			return;
		}
	}
	json_array_append(entries, blob);
}

static int push_package(struct push *push, const char *path, struct error *error)
{
	AUTO_BUFFER struct buffer bytes = {0};
	AUTO_PACKAGE struct package package = {0};
	json_auto_t *blob = NULL, *layers = NULL;
	char *tag;

	if (package_read(path, &bytes, &package, error) < 0 ||
	    name_check_module(package.module, error) < 0)
		return -1;
	tag = pool_format(&push->pool, "%s-%u", package.module, package.version);
	blob = oci_put_blob(&push->http, PACKAGE_KIND, pool_format(&push->pool, "%s.smod", tag),
			    &bytes, error);
	layers = json_pack("[O]", blob);
	for (char *plus = tag; (plus = strchr(plus, '+'));)
		*plus = '_';
	if (!blob || oci_put_manifest(&push->http, tag, layers, error) < 0)
		return -1;
	json_object_update_new(blob, json_pack("{ss sI}", "module", package.module, "version",
					       (json_int_t)package.version));
	enter(push, blob);
	return 0;
}

static int push_license(struct push *push, const char *path, struct error *error)
{
	AUTO_BUFFER struct buffer bytes = {.limit = LIMIT_CERTIFICATE_FILE_SIZE}, pem = {0};
	AUTO_LICENSE struct license license = {0};
	json_auto_t *blob = NULL;
	const char *digest;

	if (file_read(path, &bytes, error) < 0)
		return -1;
	if (revocations_read(bytes.data, bytes.size, &pem)) {
		digest = oci_digest(&push->pool, &pem, error);
		blob = digest ? oci_put_blob(&push->http, "revocations",
					     pool_format(&push->pool, "%.16s.crl",
							 strchr(digest, ':') + 1),
					     &pem, error)
			      : NULL;
	} else if (certificate_read(bytes.data, bytes.size, &pem, error) < 0 ||
		   license_read(buffer_text(&pem), &license, error) < 0) {
		return error_set(error, ERROR_INVALID,
				 "%s is no package, license or revocation list", path);
	} else {
		blob = oci_put_blob(&push->http, "license",
				    pool_format(&push->pool, "%.16s.license", license.id), &pem,
				    error);
		json_object_set_new(blob, "host", json_string(license.holder.key_id));
	}
	if (blob)
		enter(push, blob);
	return blob ? 0 : -1;
}

static int withdraw(struct push *push, const char *text, struct error *error)
{
	json_t *entry;
	char name[NAME_SIZE];
	uint32_t version;
	int found = 0;
	size_t i;

	if (name_parse_module(text, name, &version, error) < 0)
		return -1;
	json_array_foreach(json_object_get(push->index, "entries"), i, entry)
	{
		if (name_same_module(field_text(entry, "module"), name) &&
		    (!version || field_number(entry, "version") == version))
			found += json_object_set_new(entry, "revoked", json_true()) == 0;
	}
	return found ? 0 : error_set(error, ERROR_NOT_FOUND, "%s is not in its index", text);
}

static int write_index(struct push *push, int64_t lifetime, struct error *error)
{
	AUTO_BUFFER struct buffer bytes = {.limit = LIMIT_INDEX_SIZE};
	json_auto_t *layers = NULL;

	json_object_update_new(push->index,
			       json_pack("{sI sI}", "serial",
					 (json_int_t)field_number(push->index, "serial") + 1,
					 "expires", (json_int_t)time(NULL) + lifetime));
	if (bundle_write(push->vendor, INDEX_KIND, push->index, NULL, 0, &bytes, error) < 0 ||
	    !(layers = json_pack(
		      "[o]", oci_put_blob(&push->http, INDEX_KIND, "index.tar", &bytes, error))))
		return -1;
	/*
	 * So that a copy of this tag is a whole mirror, and the registry collects none of it as
	 * garbage.
	 */
	json_array_extend(layers, json_object_get(push->index, "entries"));
	if (oci_put_manifest(&push->http, OCI_INDEX_TAG, layers, error) < 0)
		return -1;
	return file_replace(copy_path(push), bytes.data, bytes.size, 0644, error);
}

static int push_all(struct push *push, int64_t lifetime, struct error *error)
{
	struct words revoked = command_options(push->command, "revoke", &push->pool);

	if (read_index(push, error) < 0)
		return -1;
	for (char **path = push->command->operands; path[1]; path++)
		if ((package_is_at(*path) ? push_package : push_license)(push, *path, error) < 0)
			return -1;
	for (size_t i = 0; i < revoked.count; i++)
		if (withdraw(push, revoked.list[i], error) < 0)
			return -1;
	return write_index(push, lifetime, error);
}

int online_push(struct command *command, struct error *error)
{
	CLEANUP(push_free) struct push push = {.command = command};
	struct address address;
	int64_t lifetime;

	if (address_of_command(command, &push.pool, command->operands[command->operand_count - 1],
			       &address, error) < 0 ||
	    parse_lifetime(command, &lifetime, error) < 0 || open_vendor(&push, error) < 0 ||
	    http_open(&push.http, &push.pool, &address, error) < 0)
		return -1;
	if (push_all(&push, lifetime, error) < 0)
		return error_prefix(error, "%s", address.url);
	output_line("%s now has index %lld; push again before %s", address.url,
		    field_number(push.index, "serial"),
		    certificate_date(field_number(push.index, "expires")).text);
	return 0;
}
