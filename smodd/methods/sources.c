/*
 * The methods for following a repository. repotool fetches; the daemon only checks what it is
 * given.
 */
#include <string.h>

#include "certs/bundle.h"
#include "registry/sources.h"
#include "registry/vendors.h"
#include "smodd/request.h"
#include "smodd/vault.h"

static int add(struct request *request, struct registry *registry, struct error *error)
{
	const char *url = request_text(request, "url");

	if (sources_add(registry, url, request_text(request, "repository"),
			request_text(request, "options"), error) < 0)
		return -1;
	return request_audit(request, registry, "source-add", NULL, NULL, url, error);
}

const struct method method_add_source = {
	.name = "AddSource",
	.summary = "Follows a repository, or changes how.",
	.input = "url: string, repository: string, options: string",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = add,
};

static int remove_source(struct request *request, struct registry *registry, struct error *error)
{
	if (sources_remove(registry, request_text(request, "url"), error) < 0)
		return -1;
	return request_audit(request, registry, "source-remove", NULL, NULL,
			     request_text(request, "url"), error);
}

const struct method method_remove_source = {
	.name = "RemoveSource",
	.summary = "Stops following a repository. What came from it stays.",
	.input = "url: string",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = remove_source,
};

static int list(struct request *request, struct registry *registry, struct error *error)
{
	return request_set_result(request, "sources", sources_list(registry, error), error);
}

const struct method method_list_sources = {
	.name = "ListSources",
	.summary = "Lists the repositories that this host follows.",
	.output = "sources: []Source",
	.rank = RANK_ADMIN,
	.work = list,
};

static int check_index(struct registry *registry, const char *url, const struct bundle *index,
		       struct error *error)
{
	json_auto_t *source = sources_find(registry, url, error);
	const char *repository, *expected, *signer = index->signer.key_id;
	json_int_t serial, expires, seen = 0;

	if (!source)
		return -1;
	if (json_unpack(index->contents, "{ss sI sI}", "repository", &repository, "serial", &serial,
			"expires", &expires) < 0 ||
	    json_unpack(source, "{ss s?I s?s}", "repository", &expected, "serial", &seen, "signer",
			&signer) < 0)
		return error_set(error, ERROR_INVALID, "its index lacks a field");
	if (strcmp(repository, expected) != 0)
		return error_set(
			error, ERROR_DENIED,
			"its index was signed for the repository \"%s\"; if this is a copy of that, add it with --origin",
			repository);
	if (strcmp(signer, index->signer.key_id) != 0)
		return error_set(
			error, ERROR_DENIED,
			"its index is now signed by another key, that of \"%s\"; if that is right, remove the source and add it again",
			index->signer.name);
	if (serial < seen)
		return error_set(
			error, ERROR_DENIED,
			"its index has serial %lld, and this host has seen %lld; the registry has been rolled back",
			serial, seen);
	if (expires < time(NULL))
		return error_set(
			error, ERROR_DENIED,
			"its index expired on %s; the registry is stale, or the vendor must push again",
			certificate_date(expires).text);
	return sources_advance(registry, url, serial, expires, signer, error);
}

/* A vendor can withdraw only its own versions. */
static int withdraw(struct request *request, struct registry *registry, const struct bundle *index,
		    json_t *entry, struct error *error)
{
	const struct origin origin = {index->signer.name, index->signer.key_id, index->anchor_id,
				      0};
	const char *module, *reason = "withdrawn by its vendor";
	struct version version;
	int number;

	if (json_unpack(entry, "{ss si}", "module", &module, "version", &number) < 0 ||
	    number < 1 || name_check_module(module, error) < 0)
		return 0;
	if (versions_find(registry, module, (uint32_t)number, &version, error) < 0 ||
	    vendors_check_owner(registry, module, &origin, error) < 0)
		return error->kind == ERROR_NOT_FOUND || error->kind == ERROR_CONFLICT ? 0 : -1;
	if (version.revoked)
		return 0;
	if (versions_set_revoked(registry, &version, true, reason, error) < 0 ||
	    request_audit(request, registry, "revoke", &version, NULL, reason, error) < 0)
		return -1;
	if (json_array_append_new(json_object_get(request->out.json, "revoked"),
				  json_sprintf("%s@%d", version.name, number)) < 0)
		return error_memory(error);
	return 0;
}

static int consider(struct request *request, struct registry *registry, const struct bundle *index,
		    json_t *entry, struct error *error)
{
	const char *kind, *digest, *label, *host = NULL;
	json_int_t size;
	int has;

	if (json_unpack(entry, "{ss ss ss sI s?s}", "kind", &kind, "digest", &digest, "label",
			&label, "size", &size, "host", &host) < 0)
		return error_set(error, ERROR_INVALID, "an entry of its index lacks a field");
	if (json_is_true(json_object_get(entry, "revoked")))
		return withdraw(request, registry, index, entry, error);
	has = sources_has(registry, request_text(request, "url"), digest, error);
	if (has || (host && !vault_is_host(request->daemon, host)))
		return has < 0 ? -1 : 0;
	if (json_array_append_new(json_object_get(request->out.json, "wanted"),
				  json_pack("{ss ss ss sI}", "kind", kind, "digest", digest,
					    "label", label, "size", size)) < 0)
		return error_memory(error);
	return 0;
}

static int accept_index(struct request *request, struct registry *registry, struct error *error)
{
	AUTO_UNMAP struct mapping bytes = {0};
	AUTO_BUFFER struct buffer trusted = {0};
	AUTO_BUNDLE struct bundle index = {0};
	json_t *entries;

	if (message_map(&request->in, "index", LIMIT_INDEX_SIZE, &bytes, error) < 0 ||
	    vendors_certificates(registry, &trusted, error) < 0)
		return -1;
	if (bundle_open(&index, "index", bytes, buffer_text(&trusted), error) < 0)
		return error_prefix(error, "its index");
	if (check_index(registry, request_text(request, "url"), &index, error) < 0 ||
	    request_set(request, "wanted", json_array(), error) < 0 ||
	    request_set(request, "revoked", json_array(), error) < 0)
		return -1;
	entries = json_object_get(index.contents, "entries");
	for (size_t i = 0; i < json_array_size(entries); i++)
		if (consider(request, registry, &index, json_array_get(entries, i), error) < 0)
			return -1;
	return 0;
}

const struct method method_accept_index = {
	.name = "AcceptIndex",
	.summary =
		"Checks a source's signed index, revokes what it withdraws, and says what to fetch.",
	.input = "url: string, index: int",
	.output = "wanted: []Blob, revoked: []string",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = accept_index,
};

static int note(struct request *request, struct registry *registry, struct error *error)
{
	return sources_note(registry, request_text(request, "url"), request_text(request, "digest"),
			    error) < 0
		       ? -1
		       : 0;
}

const struct method method_note_synced = {
	.name = "NoteSynced",
	.summary = "Notes that one of a source's blobs need not be fetched again.",
	.input = "url: string, digest: string",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES,
	.lane = LANE_WRITE,
	.work = note,
};
