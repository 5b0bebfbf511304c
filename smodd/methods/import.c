/* The method that adds a version. Its parts come from repotool, which has read the library. */
#include "smodd/methods/import.h"

#include <malloc.h>
#include <string.h>

#include "certs/certificate.h"
#include "common/json.h"
#include "registry/image.h"
#include "registry/licenses.h"
#include "registry/policies.h"
#include "registry/vendors.h"
#include "smodd/images.h"
#include "smodd/methods/policies.h"
#include "smodd/vault.h"

#define MANIFEST_FORMAT 1

static int check_parts(const struct mapping *image, const json_t *manifest, uint64_t magic,
		       struct error *error)
{
	const json_t *functions = json_object_get(manifest, "functions");
	struct image_header header = {0};

	if (json_integer_value(json_object_get(manifest, "format")) != MANIFEST_FORMAT ||
	    !json_is_array(functions))
		return error_set(
			error, ERROR_INVALID,
			"the manifest is not of format %d; use the repotool that came with this smodd",
			MANIFEST_FORMAT);
	for (size_t i = 0; i < json_array_size(functions); i++) {
		if (!json_is_string(json_object_get(json_array_get(functions, i), "name")))
			return error_set(error, ERROR_INVALID,
					 "function %zu of the manifest has no name", i);
	}
	if (image->size >= sizeof(header))
		memcpy(&header, image->data, sizeof(header));
	if (header.magic != magic || header.names.count != json_array_size(functions))
		return error_set(error, ERROR_INVALID,
				 "the image is of an unknown format, or is not the manifest's");
	return 0;
}

int import_store(struct request *request, struct registry *registry, struct new_version *new,
		 const struct mapping *image, struct version *version, struct error *error)
{
	struct digest_part parts[] = {{image->data, image->size}, {new->stub.data, new->stub.size}};
	json_auto_t *manifest = NULL;
	int64_t twin;
	int64_t secret;

	if (digest_parts(parts, COUNT_OF(parts), new->digest, error) < 0)
		return -1;
	twin = versions_twin(registry, new, error);
	if (twin)
		return twin < 0
			       ? -1
			       : versions_find(registry, new->name, (uint32_t)twin, version, error);

	manifest = parse_json(new->manifest.data, new->manifest.size, error);
	if (!manifest)
		return error_prefix(error, "cannot read the manifest");
	new->isolated = json_is_true(json_object_get(manifest, "isolated"));
	new->soname = json_string_value(json_object_get(manifest, "soname"));
	if (check_parts(image, manifest,
			new->isolated ? IMAGE_ISOLATED_MAGIC
			: new->soname ? IMAGE_OBJECT_MAGIC
				      : IMAGE_MAGIC,
			error) < 0)
		return -1;
	new->functions = json_object_get(manifest, "functions");
	new->image_size = image->size;
	secret = vault_store(request->daemon, registry, image, new->digest, error);
	if (secret < 0 || versions_add(registry, new, secret, version, error) < 0 ||
	    request_audit(request, registry, "import", version, NULL, new->source, error) < 0)
		return -1;
	return 1;
}

static int store_version(struct request *request, struct registry *registry,
			 struct version *version, struct error *error)
{
	AUTO_UNMAP struct mapping image = {0};
	AUTO_UNMAP struct mapping stub = {0};
	AUTO_UNMAP struct mapping manifest = {0};
	struct new_version new = {.name = request_text(request, "module"),
				  .number = (uint32_t)request_number(request, "version"),
				  .source = request_text(request, "source"),
				  .uid = request->caller->subject.uid};
	const char *given = request_text(request, "licensor");
	AUTO_BUFFER struct buffer licensor = {0};
	struct certificate_summary summary;
	int added;

	if (given && certificate_read_first(given, &licensor, &summary, error) < 0)
		return -1;
	new.licensor = given ? summary.key_id : NULL;
	if (vendors_check_owner(registry, new.name, NULL, error) < 0 ||
	    message_map(&request->in, "image", LIMIT_ARCHIVE_SIZE, &image, error) < 0 ||
	    message_map(&request->in, "stub", LIMIT_ARCHIVE_SIZE, &stub, error) < 0 ||
	    message_map(&request->in, "manifest", LIMIT_MANIFEST_SIZE, &manifest, error) < 0)
		return -1;
	new.stub = stub;
	new.manifest = manifest;
	added = import_store(request, registry, &new, &image, version, error);
	if (added >= 0 && given &&
	    licenses_require(registry, version, new.licensor, buffer_text(&licensor), error) < 0)
		return -1;
	return added;
}

int import_describe(struct request *request, struct registry *registry,
		    const struct version *version, bool added, bool policy_changed,
		    struct error *error)
{
	int64_t previous = policies_other_version(registry, version, error);

	if (previous < 0 ||
	    (previous &&
	     request_set_result(request, "previous", versions_describe(registry, previous, error),
				error) < 0))
		return -1;
	if (request_set(request, "unchanged", json_boolean(!added), error) < 0 ||
	    request_set(request, "policy_changed", json_boolean(policy_changed), error) < 0)
		return -1;
	return request_set_version(request, registry, version, error);
}

static int import(struct request *request, struct registry *registry, struct error *error)
{
	enum policy_outcome policy = POLICY_UNCHANGED;
	struct version version;
	int added = store_version(request, registry, &version, error);

	/* A large manifest leaves many small holes, which free() keeps. */
	malloc_trim(0);
	if (added < 0)
		return -1;
	if ((request_has(request, "text") || request_has(request, "ruling")) &&
	    store_policy(request, registry, &version, &policy, error) < 0)
		return -1;
	return import_describe(request, registry, &version, added, policy != POLICY_UNCHANGED,
			       error);
}

/* The import stands whatever happens here: a version's first use loads its key too. */
int import_load_key(struct request *request, struct error *error)
{
	const json_t *module = json_object_get(request->out.json, "module");
	uint32_t number = (uint32_t)json_integer_value(json_object_get(module, "version"));
	struct daemon *daemon = request->daemon;
	struct version version;

	if (versions_find(daemon->registry, json_string_value(json_object_get(module, "name")),
			  number, &version, error) == 0 &&
	    !version.revoked)
		images_prepare(daemon->images, &version);
	return 0;
}

const struct method method_import = {
	.name = "Import",
	.summary =
		"Adds a version, unless it is there already, and with it a policy if one is given.",
	.input =
		"module: string, version: ?int, source: ?string, image: int, stub: int, manifest: int, licensor: ?string,"
		" policy: ?string, text: ?int, ruling: ?int, permissive: ?bool, code: ?int, hook: ?int",
	.output = "module: Version, unchanged: bool, policy_changed: bool, previous: ?Version",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = import,
	.after = import_load_key,
};
