/* The methods for vendors' certificates and their packages. */
#include <string.h>

#include "certs/cipher.h"
#include "certs/package.h"
#include "certs/seal.h"
#include "common/format.h"
#include "registry/licenses.h"
#include "registry/vendors.h"
#include "smodd/methods/import.h"
#include "smodd/methods/policies.h"
#include "smodd/vault.h"

static int trust(struct request *request, struct registry *registry, struct error *error)
{
	const char *given = request_text(request, "certificate");
	struct certificate_summary summary;
	AUTO_BUFFER struct buffer pem = {0};
	int changed;

	if (certificate_read_first(given, &pem, &summary, error) < 0)
		return -1;
	changed = vendors_trust(registry, summary.key_id, summary.name, summary.until,
				buffer_text(&pem), error);
	if (changed < 0 ||
	    (changed &&
	     request_audit(request, registry, "trust-add", NULL, NULL, summary.name, error) < 0) ||
	    request_set(request, "id", json_string(summary.key_id), error) < 0 ||
	    request_set(request, "name", format_json(summary.name), error) < 0)
		return -1;
	return request_set(request, "changed", json_boolean(changed), error);
}

const struct method method_trust = {
	.name = "Trust",
	.summary = "Trusts the packages of a vendor, or of every vendor under an authority.",
	.input = "certificate: string",
	.output = "id: string, name: string, changed: bool",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = trust,
};

static int distrust(struct request *request, struct registry *registry, struct error *error)
{
	json_t *vendor = vendors_distrust(registry, request_text(request, "id"), error);

	if (request_set_result(request, "vendor", vendor, error) < 0)
		return -1;
	return request_audit(request, registry, "trust-remove", NULL, NULL,
			     json_string_value(json_object_get(vendor, "name")), error);
}

const struct method method_distrust = {
	.name = "Distrust",
	.summary = "Stops trusting a certificate. The modules that came under it stay.",
	.input = "id: string",
	.output = "vendor: Vendor",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = distrust,
};

static int list_trusted(struct request *request, struct registry *registry, struct error *error)
{
	return request_set_result(request, "vendors", vendors_list(registry, error), error);
}

const struct method method_list_trusted = {
	.name = "ListTrusted",
	.summary = "Lists the trusted certificates.",
	.output = "vendors: []Vendor",
	.rank = RANK_ADMIN,
	.work = list_trusted,
};

struct unpacking {
	struct request *request;
	struct registry *registry;
	struct package package;
	uint8_t *key;
	struct version version;
};

static void unpacking_close(struct unpacking *unpacking)
{
	package_close(&unpacking->package);
	cipher_key_free(unpacking->key);
}

static int unseal_key(struct unpacking *unpacking, struct error *error)
{
	struct daemon *daemon = unpacking->request->daemon;
	const struct package *package = &unpacking->package;
	struct mapping seal;
	const char *id;
	int number;

	for (size_t i = 0; i < json_array_size(package->hosts); i++) {
		if (json_unpack(json_array_get(package->hosts, i), "{ss si}", "key_id", &id, "seal",
				&number) < 0 ||
		    !vault_is_host(daemon, id))
			continue;
		if (package_member(package, &seal, error, PACKAGE_SEAL, number) < 0)
			return -1;
		unpacking->key = vault_unseal_as(daemon, id, &seal, error);
		return unpacking->key ? 0 : -1;
	}
	return error_set(
		error, ERROR_NOT_FOUND,
		"it is sealed for another host, or for a key that this one no longer has; send the vendor "
		"the output of \"repotool host cert\", and ask for this host to be added");
}

static int decrypt(const struct unpacking *unpacking, const char *member,
		   struct plaintext *plaintext, struct error *error)
{
	const struct package *package = &unpacking->package;
	uint8_t binding[DIGEST_SIZE];
	struct mapping ciphertext;

	if (package_member(package, &ciphertext, error, "%s", member) < 0 ||
	    package_binding(package->bundle.signer.key_id, package->digest, member, binding,
			    error) < 0)
		return -1;
	if (vault_decrypt(unpacking->key, binding, &ciphertext, plaintext, error) == 0)
		return 0;
	if (error->kind == ERROR_DAMAGED)
		error_set(error, ERROR_DAMAGED,
			  "%s was not encrypted by the vendor who has signed it", member);
	return -1;
}

static int store_image(struct unpacking *unpacking, struct error *error)
{
	const struct package *package = &unpacking->package;
	struct new_version new = {.name = package->module,
				  .number = package->version,
				  .source = request_text(unpacking->request, "source"),
				  .uid = unpacking->request->caller->subject.uid,
				  .is_packaged = true};
	AUTO_PLAINTEXT struct plaintext image = {0};
	int added;

	if (package_member(package, &new.stub, error, PACKAGE_STUB) < 0 ||
	    package_member(package, &new.manifest, error, PACKAGE_MANIFEST) < 0 ||
	    decrypt(unpacking, PACKAGE_IMAGE, &image, error) < 0)
		return -1;
	added = import_store(unpacking->request, unpacking->registry, &new, &image.bytes,
			     &unpacking->version, error);
	if (added < 0 && error->kind == ERROR_CONFLICT)
		return error_set(
			error, ERROR_CONFLICT,
			"%s@%u is here with other contents, or was removed; ask the vendor for a package with a new number",
			package->module, package->version);
	return added;
}

static int store_ceiling(struct unpacking *unpacking, const char *name, struct error *error)
{
	const struct package *package = &unpacking->package;
	AUTO_PLAINTEXT struct plaintext hook = {0};
	char member[TAR_NAME_SIZE], stored[NAME_SIZE];
	struct policy_parts parts = {0};
	enum policy_outcome outcome;

	if (!name || name_check_policy(name, error) < 0 || !name_of_ceiling(name, stored))
		return error_set(error, ERROR_INVALID, "one of its policies has a bad name");
	snprintf(member, sizeof(member), PACKAGE_POLICY, name, PACKAGE_HOOK);
	if (package_member(package, &parts.text, error, PACKAGE_POLICY, name, PACKAGE_TEXT) < 0 ||
	    package_member(package, &parts.ruling, error, PACKAGE_POLICY, name, PACKAGE_RULING) <
		    0 ||
	    (bundle_member(&package->bundle, member) &&
	     decrypt(unpacking, member, &hook, error) < 0))
		return -1;
	parts.hook = hook.bytes;
	return store_policy_parts(unpacking->request, unpacking->registry, &unpacking->version,
				  stored, &parts, false, &outcome, error);
}

static bool has_ceiling(const struct package *package, const char *stored)
{
	for (size_t i = 0; i < json_array_size(package->policies); i++)
		if (strcmp(json_string_value(json_array_get(package->policies, i)),
			   stored + strlen(NAME_CEILING)) == 0)
			return true;
	return false;
}

static int store_ceilings(struct unpacking *unpacking, struct error *error)
{
	const struct package *package = &unpacking->package;
	json_auto_t *before = policies_list(unpacking->registry, &unpacking->version, error);

	for (size_t i = 0; before && i < json_array_size(package->policies); i++)
		if (store_ceiling(unpacking,
				  json_string_value(json_array_get(package->policies, i)),
				  error) < 0)
			return -1;
	for (size_t i = 0; i < json_array_size(before); i++) {
		const char *name =
			json_string_value(json_object_get(json_array_get(before, i), "name"));

		if (name_is_ceiling(name) && !has_ceiling(package, name) &&
		    policies_remove(unpacking->registry, &unpacking->version, name,
				    unpacking->request->caller->subject.uid, error) < 0)
			return -1;
	}
	return before ? 0 : -1;
}

static int store_licensor(struct unpacking *unpacking, struct error *error)
{
	const struct mapping *given = bundle_member(&unpacking->package.bundle, PACKAGE_LICENSOR);
	struct certificate_summary summary = {0};
	AUTO_BUFFER struct buffer chain = {0}, pem = {0};

	if (given && (certificate_read(given->data, given->size, &chain, error) < 0 ||
		      certificate_read_first(buffer_text(&chain), &pem, &summary, error) < 0))
		return -1;
	return licenses_require(unpacking->registry, &unpacking->version, summary.key_id,
				given ? buffer_text(&pem) : NULL, error);
}

/*
 * The terms of a version are those of its newest package, so an old one can't bring laxer ones
 * back.
 */
static int unpack(struct unpacking *unpacking, struct error *error)
{
	const struct package *package = &unpacking->package;
	const struct origin origin = {package->bundle.signer.name, package->bundle.signer.key_id,
				      package->bundle.anchor_id, package->packed};
	struct registry *registry = unpacking->registry;
	int64_t before;
	int added;

	if (name_check_module(package->module, error) < 0 ||
	    vendors_check_owner(registry, package->module, &origin, error) < 0 ||
	    unseal_key(unpacking, error) < 0 || (added = store_image(unpacking, error)) < 0 ||
	    (before = vendors_packed(registry, &unpacking->version, error)) < 0)
		return -1;
	if (before > package->packed)
		return error_set(
			error, ERROR_CONFLICT,
			"%s@%u came from a newer package than this one, which stays in force",
			package->module, package->version);
	if (before < package->packed &&
	    (vendors_set_origin(registry, &unpacking->version, &origin, error) < 0 ||
	     store_ceilings(unpacking, error) < 0 || store_licensor(unpacking, error) < 0))
		return -1;
	return import_describe(unpacking->request, registry, &unpacking->version, added,
			       before < package->packed, error);
}

static int import_package(struct request *request, struct registry *registry, struct error *error)
{
	AUTO_UNMAP struct mapping bytes = {0};
	CLEANUP(unpacking_close)
	struct unpacking unpacking = {.request = request, .registry = registry};
	AUTO_BUFFER struct buffer trusted = {0};

	if (message_map(&request->in, "package", LIMIT_PACKAGE_SIZE, &bytes, error) < 0 ||
	    vendors_certificates(registry, &trusted, error) < 0 ||
	    package_open(&unpacking.package, bytes, buffer_text(&trusted), error) < 0)
		return -1;
	return unpack(&unpacking, error);
}

const struct method method_import_package = {
	.name = "ImportPackage",
	.summary = "Adds the version in a trusted vendor's package, or takes its newer terms.",
	.input = "package: int, source: ?string",
	.output = "module: Version, unchanged: bool, policy_changed: bool, previous: ?Version",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = import_package,
	.after = import_load_key,
};
