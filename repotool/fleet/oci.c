#include "repotool/fleet/oci.h"

#include <string.h>

#include "certs/digest.h"
#include "common/format.h"
#include "repotool/fleet/online.h"
#include "repotool/output.h"

#define MANIFEST_TYPE "application/vnd.oci.image.manifest.v1+json"
#define OWN_TYPE "application/vnd.secmodule.%s.v1"
#define ALGORITHM "sha256:"
#define TEXT_MAX (16 * MIB)
#define PAGES_MAX 10000

static const char *path_to(const struct http *http, const char *part, const char *name)
{
	return pool_format(http->pool, "/v2/%s/%s/%s", http->address.repository, part, name);
}

/* For an exchange whose answer is of no interest. */
static int tell(struct http *http, struct exchange *exchange, struct error *error)
{
	int result;

	exchange->answer.limit = TEXT_MAX;
	result = http_exchange(http, exchange, error);
	buffer_free(&exchange->answer);
	return result;
}

static json_t *ask(struct http *http, struct exchange *exchange, struct error *error)
{
	json_t *answer = NULL;

	exchange->answer.limit = TEXT_MAX;
	if (http_exchange(http, exchange, error) == 0 &&
	    !(answer = json_loads(buffer_text(&exchange->answer), 0, NULL)))
		error_set(error, ERROR_INVALID, "the answer is not JSON; is this an OCI registry?");
	buffer_free(&exchange->answer);
	return answer;
}

const char *oci_digest(struct pool *pool, const struct buffer *bytes, struct error *error)
{
	char text[DIGEST_TEXT_SIZE];
	uint8_t digest[DIGEST_SIZE];

	if (digest_bytes(bytes->data, bytes->size, digest, error) < 0)
		return NULL;
	digest_text(digest, text);
	return pool_format(pool, ALGORITHM "%s", text);
}

int oci_get_blob(struct http *http, const json_t *blob, struct buffer *bytes, struct error *error)
{
	const char *digest = field_text(blob, "digest"), *found;
	long long size = field_number(blob, "size");
	AUTO_FREE char *label = format_escaped(field_text(blob, "label"));
	/* An error's text may be longer than a small blob. */
	struct exchange exchange = {.url = path_to(http, "blobs", digest),
				    .label = label,
				    .answer.limit = (size_t)size + MIB};
	uint8_t plain[DIGEST_SIZE];
	int result;

	if (strncmp(digest, ALGORITHM, strlen(ALGORITHM)) != 0 ||
	    !hex_decode(plain, sizeof(plain), digest + strlen(ALGORITHM)) || size < 0 ||
	    (size_t)size > LIMIT_PACKAGE_SIZE)
		return error_set(error, ERROR_INVALID, "a blob has a bad digest or size");
	result = http_exchange(http, &exchange, error);
	*bytes = exchange.answer;
	if (result < 0 || !(found = oci_digest(http->pool, bytes, error)))
		return -1;
	return strcmp(found, digest) == 0
		       ? 0
		       : error_set(error, ERROR_DAMAGED,
				   "the registry has sent other bytes than those asked for");
}

static int upload(struct http *http, const char *digest, const char *label,
		  const struct buffer *bytes, struct error *error)
{
	struct exchange begin = {.method = "POST", .url = path_to(http, "blobs", "uploads/")};

	if (tell(http, &(struct exchange){.method = "HEAD", .url = path_to(http, "blobs", digest)},
		 error) == 0)
		return 0;
	if (error->kind != ERROR_NOT_FOUND || tell(http, &begin, error) < 0)
		return -1;
	if (!begin.location)
		return error_set(error, ERROR_FAILED, "the registry does not say where to upload");
	return tell(http,
		    &(struct exchange){
			    .method = "PUT",
			    .url = pool_format(http->pool, "%s%cdigest=%s", begin.location,
					       strchr(begin.location, '?') ? '&' : '?', digest),
			    .body = {bytes->data, bytes->size},
			    .label = label},
		    error);
}

json_t *oci_put_blob(struct http *http, const char *kind, const char *label,
		     const struct buffer *bytes, struct error *error)
{
	const char *digest = oci_digest(http->pool, bytes, error);

	if (!digest || upload(http, digest, label, bytes, error) < 0)
		return NULL;
	return pool_require(json_pack("{ss ss sI so}", "kind", kind, "digest", digest, "size",
				      (json_int_t)bytes->size, "label", format_json(label)));
}

static json_t *descriptor_of(struct pool *pool, const json_t *blob)
{
	return pool_require(json_pack("{ss ss sI s{ss}}", "mediaType",
				      pool_format(pool, OWN_TYPE, field_text(blob, "kind")),
				      "digest", field_text(blob, "digest"), "size",
				      (json_int_t)field_number(blob, "size"), "annotations",
				      "org.opencontainers.image.title", field_text(blob, "label")));
}

int oci_put_manifest(struct http *http, const char *tag, const json_t *blobs, struct error *error)
{
	json_auto_t *config =
		oci_put_blob(http, "config", "config.json",
			     &(struct buffer){.data = (uint8_t *)"{}", .size = 2}, error);
	json_auto_t *manifest = NULL;
	AUTO_FREE char *text = NULL;

	if (!config)
		return -1;
	manifest = pool_require(json_pack("{si ss so s[]}", "schemaVersion", 2, "mediaType",
					  MANIFEST_TYPE, "config",
					  descriptor_of(http->pool, config), "layers"));
	for (size_t i = 0; i < json_array_size(blobs); i++)
		json_array_append_new(json_object_get(manifest, "layers"),
				      descriptor_of(http->pool, json_array_get(blobs, i)));
	text = pool_require(json_dumps(manifest, JSON_COMPACT));
	return tell(http,
		    &(struct exchange){.method = "PUT",
				       .url = path_to(http, "manifests", tag),
				       .type = MANIFEST_TYPE,
				       .body = {(const uint8_t *)text, strlen(text)}},
		    error);
}

int oci_get_index(struct http *http, struct buffer *bytes, struct error *error)
{
	json_auto_t *manifest =
		ask(http,
		    &(struct exchange){.url = path_to(http, "manifests", OCI_INDEX_TAG),
				       .type = MANIFEST_TYPE},
		    error);
	json_t *layer = json_array_get(json_object_get(manifest, "layers"), 0);

	if (!manifest && error->kind == ERROR_NOT_FOUND)
		return error_set(
			error, ERROR_NOT_FOUND,
			"the registry has no index there; check the path, or wait for the vendor's first push");
	if (!manifest)
		return -1;
	if (!json_is_object(layer) || (size_t)field_number(layer, "size") > LIMIT_INDEX_SIZE)
		return error_set(error, ERROR_INVALID,
				 "its tag \"" OCI_INDEX_TAG
				 "\" is not SecModule's; choose another repository");
	json_object_set_new(layer, "label", json_string("index"));
	if (oci_get_blob(http, layer, bytes, error) == 0)
		return 0;
	error->kind = error->kind == ERROR_NOT_FOUND ? ERROR_DAMAGED : error->kind;
	return -1;
}

int online_tags(struct command *command, struct error *error)
{
	CLEANUP(pool_clear) struct pool pool = {0};
	CLEANUP(http_close) struct http http = {0};
	json_auto_t *tags = pool_require(json_array());
	struct address address;
	const char *url;

	if (address_of_command(command, &pool, command->operands[0], &address, error) < 0 ||
	    http_open(&http, &pool, &address, error) < 0)
		return -1;
	url = path_to(&http, "tags", "list");
	for (int pages = 0; url && pages < PAGES_MAX; pages++) {
		struct exchange exchange = {.url = url};
		json_auto_t *page = ask(&http, &exchange, error);

		if (!page)
			return error_prefix(error, "%s", address.url);
		json_array_extend(tags, json_object_get(page, "tags"));
		url = exchange.next_page;
	}
	if (url)
		return error_set(error, ERROR_LIMIT, "%s: the list has more than %d pages",
				 address.url, PAGES_MAX);
	for (size_t i = 0; !command->json && i < json_array_size(tags); i++)
		if (json_is_string(json_array_get(tags, i)))
			output_line("%s", json_string_value(json_array_get(tags, i)));
	return command->json ? output_json(tags, error) : 0;
}
