/*
 * repotool sync. Each blob is one change in the daemon, so an interruption loses only a download.
 */
#include <string.h>

#include "common/log.h"
#include "repotool/fleet/oci.h"
#include "repotool/fleet/online.h"
#include "repotool/output.h"
#include "repotool/vendor/license.h"
#include "repotool/vendor/package.h"

static int take_package(struct client *client, const char *url, const struct buffer *bytes,
			struct error *error)
{
	json_auto_t *reply = package_import(client, bytes, json_string(url), error);
	const json_t *module = json_object_get(reply, "module");

	if (!reply)
		return -1;
	if (json_is_false(json_object_get(reply, "unchanged")) ||
	    json_is_true(json_object_get(reply, "policy_changed")))
		output_line("%s %s@%lld",
			    json_is_true(json_object_get(reply, "unchanged"))
				    ? "updated the terms of"
				    : "imported",
			    field_text(module, "name"), field_number(module, "version"));
	return 0;
}

static int take_license(struct client *client, const struct buffer *bytes, struct error *error)
{
	json_auto_t *reply = license_send(client, bytes, error);

	if (reply && json_array_size(json_object_get(reply, "licenses")))
		license_report(reply);
	return reply ? 0 : -1;
}

/*
 * What is for other hosts, or will never be taken, is not fetched again. A license or a list that
 * comes before its module is.
 */
static int take_blob(struct client *client, struct http *http, const json_t *blob,
		     struct error *error)
{
	bool is_package = strcmp(field_text(blob, "kind"), PACKAGE_KIND) == 0;
	const char *url = http->address.url;
	AUTO_BUFFER struct buffer bytes = {0};
	json_auto_t *reply = NULL;

	if (oci_get_blob(http, blob, &bytes, error) < 0)
		return -1;
	if ((is_package ? take_package(client, url, &bytes, error)
			: take_license(client, &bytes, error)) < 0) {
		if (error->kind != ERROR_NOT_FOUND && (is_package || error->kind != ERROR_DENIED))
			return -1;
		log_info("%s: passing over %s: %s", url, field_text(blob, "label"), error->text);
		if (!is_package && error->kind == ERROR_NOT_FOUND)
			return 0;
	}
	reply = client_ask(client, "NoteSynced",
			   json_pack("{ss ss}", "url", url, "digest", field_text(blob, "digest")),
			   error);
	return reply ? 0 : -1;
}

/* Returns how many failed. Packages come first, since licenses need their modules. */
static int take_blobs(struct client *client, struct http *http, const json_t *wanted)
{
	static const char *const kinds[] = {PACKAGE_KIND, "license", "revocations"};
	struct error error;
	int failures = 0;

	for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
		for (size_t i = 0; i < json_array_size(wanted); i++) {
			const json_t *blob = json_array_get(wanted, i);

			if (strcmp(field_text(blob, "kind"), kinds[kind]) != 0 ||
			    take_blob(client, http, blob, &error) == 0)
				continue;
			log_error("%s: %s: %s", http->address.url, field_text(blob, "label"),
				  error.text);
			failures++;
		}
	}
	return failures;
}

static int sync_source(struct client *client, const json_t *source, struct error *error)
{
	AUTO_MESSAGE struct message request = {.json = json_pack("{ss}", "url",
								 field_text(source, "url"))},
				    reply = {0};
	CLEANUP(pool_clear) struct pool pool = {0};
	CLEANUP(http_close) struct http http = {0};
	AUTO_BUFFER struct buffer index = {0};
	const json_t *wanted, *revoked;
	struct address address;

	if (address_parse(&pool, field_text(source, "url"), &address, error) < 0)
		return -1;
	address_restore(&pool, field_text(source, "options"), &address);
	if (http_open(&http, &pool, &address, error) < 0 ||
	    oci_get_index(&http, &index, error) < 0 ||
	    message_attach_bytes(&request, "index", index.data, index.size, error) < 0 ||
	    client_call(client, "AcceptIndex", &request, &reply, error) < 0)
		return -1;
	wanted = json_object_get(reply.json, "wanted");
	revoked = json_object_get(reply.json, "revoked");
	for (size_t i = 0; i < json_array_size(revoked); i++)
		output_line("revoked %s, which its vendor has withdrawn",
			    json_string_value(json_array_get(revoked, i)));
	if (take_blobs(client, &http, wanted) > 0)
		return error_set(error, ERROR_FAILED, "some of it was not taken in");
	output_line("%s is up to date", address.url);
	return 0;
}

int online_sync(struct command *command, struct error *error)
{
	json_auto_t *reply = client_ask(command->client, "ListSources", json_object(), error);
	const json_t *sources = json_object_get(reply, "sources");
	int result = reply ? 0 : -1;

	if (reply && !json_array_size(sources))
		log_info("there is no source; \"repotool source add\" adds one");
	for (size_t i = 0; i < json_array_size(sources); i++) {
		if (sync_source(command->client, json_array_get(sources, i), error) == 0)
			continue;
		fflush(stdout);
		log_error("%s: %s", field_text(json_array_get(sources, i), "url"), error->text);
		result = -1;
	}
	if (reply)
		error->text[0] = '\0';
	return result;
}
