#include "smodd/checkup.h"

#include <string.h>

#include "certs/digest.h"
#include "common/format.h"
#include "common/json.h"
#include "registry/inventory.h"
#include "registry/policies.h"
#include "registry/ruling.h"
#include "smodd/methods/policies.h"
#include "smodd/vault.h"

static int check_manifest(struct registry *registry, const struct item *item, struct error *error)
{
	AUTO_BUFFER struct buffer text = {0};
	json_auto_t *manifest = NULL;

	if (versions_manifest(registry, item->id, &text, error) < 0)
		return -1;
	manifest = parse_json(text.data, text.size, error);
	if (!manifest && error->kind != ERROR_INVALID)
		return -1;
	if (!manifest ||
	    json_array_size(json_object_get(manifest, "functions")) != item->function_count)
		return error_set(error, ERROR_DAMAGED, "its list of functions is damaged");
	return 0;
}

static int check_version(struct daemon *daemon, struct registry *registry, const struct item *item,
			 struct error *error)
{
	AUTO_PLAINTEXT struct plaintext image = {0};
	AUTO_BUFFER struct buffer stub = {0};
	uint8_t digest[DIGEST_SIZE];

	if (plaintext_open(daemon, registry, item->secrets[0], &image, error) < 0 ||
	    versions_stub(registry, item->id, &stub, error) < 0 ||
	    digest_parts((struct digest_part[]){{image.bytes.data, image.bytes.size},
						{stub.data, stub.size}},
			 2, digest, error) < 0)
		return -1;
	if (memcmp(digest, item->digest, sizeof(digest)) != 0)
		return error_set(error, ERROR_DAMAGED,
				 "its stub archive does not match its digest");
	return check_manifest(registry, item, error);
}

static int check_policy(struct daemon *daemon, struct registry *registry, const struct item *item,
			struct error *error)
{
	AUTO_PLAINTEXT struct plaintext code = {0};
	AUTO_PLAINTEXT struct plaintext hook = {0};
	AUTO_BUFFER struct buffer text = {0};
	AUTO_BUFFER struct buffer ruling = {0};
	struct new_policy policy = {.permissive = item->permissive};

	if (plaintext_open(daemon, registry, item->secrets[0], &code, error) < 0 ||
	    plaintext_open(daemon, registry, item->secrets[1], &hook, error) < 0 ||
	    policies_text(registry, item->id, &text, error) < 0 ||
	    policies_ruling(registry, item->id, &ruling, error) < 0 ||
	    digest_policy(&(struct policy_parts){.text = {text.data, text.size},
						 .ruling = {ruling.data, ruling.size},
						 .code = code.bytes,
						 .hook = hook.bytes},
			  &policy, error) < 0)
		return -1;
	if (memcmp(policy.digest, item->digest, sizeof(policy.digest)) != 0 ||
	    !ruling_valid(ruling.data, ruling.size, item->function_count))
		return error_set(error, ERROR_DAMAGED,
				 "its text or its compiled rules are damaged");
	return 0;
}

/* Turns damage into a problem of the item, or of the file if that is NULL. Other errors stand. */
static int note(json_t *problems, const struct item *item, struct error *error)
{
	json_auto_t *problem = NULL;

	if (error->kind != ERROR_DAMAGED)
		return -1;
	error_drop_mend(error);
	problem = json_pack("{s:o}", "problem", format_json(error->text));
	if (item && (json_object_set_new(problem, "module", format_json(item->module)) < 0 ||
		     json_object_set_new(problem, "version", json_integer(item->number)) < 0 ||
		     (item->policy[0] &&
		      json_object_set_new(problem, "policy", format_json(item->policy)) < 0)))
		return error_memory(error);
	return json_array_append(problems, problem) < 0 ? error_memory(error) : 0;
}

int checkup_file(struct registry *registry, json_t *problems, struct error *error)
{
	json_auto_t *faults = json_array();
	int result = inventory_check_file(registry, faults, error);

	for (size_t i = 0; i < json_array_size(faults); i++) {
		if (json_array_append_new(
			    problems, json_pack("{s:O}", "problem", json_array_get(faults, i))) < 0)
			return error_memory(error);
	}
	return result < 0 ? note(problems, NULL, error) : 0;
}

int checkup_contents(struct daemon *daemon, struct registry *registry, json_t *problems,
		     struct error *error)
{
	AUTO_BUFFER struct buffer list = {0};
	const struct item *items;
	int versions = 0;

	if (inventory_items(registry, &list, error) < 0 && note(problems, NULL, error) < 0)
		return -1;
	items = (const void *)list.data;
	for (size_t i = 0; i < list.size / sizeof(*items); i++) {
		bool is_version = !items[i].policy[0];

		versions += is_version;
		if ((is_version ? check_version : check_policy)(daemon, registry, &items[i],
								error) < 0 &&
		    note(problems, &items[i], error) < 0)
			return -1;
	}
	return versions;
}
