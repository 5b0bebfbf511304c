/* The methods that show the host's certificate and the sealed keys, and change the host key. */
#include "smodd/methods/keys.h"
#include "certs/seal.h"
#include "common/format.h"
#include "common/log.h"
#include "smodd/reseal.h"

int check_may_name_key(struct request *request, struct error *error)
{
	if (!request_has(request, "key") || request->caller->rank == RANK_OWNER)
		return 0;
	error_set(error, ERROR_DENIED,
		  "permission denied: only root may name a host key, because the daemon opens it");
	request_note(request, "refuse", error->text);
	return -1;
}

int reply_key_id(struct request *request, const char *certificate, struct error *error)
{
	char id[DIGEST_TEXT_SIZE];

	if (certificate_key_id(certificate, id, error) < 0)
		return -1;
	return request_set(request, "key_id", json_string(id), error);
}

static int host_certificate(struct request *request, struct registry *registry, struct error *error)
{
	AUTO_BUFFER struct buffer pem = {0};

	if (registry_certificate(registry, &pem, error) < 0 ||
	    reply_key_id(request, buffer_text(&pem), error) < 0)
		return -1;
	return request_set(request, "certificate", format_json(buffer_text(&pem)), error);
}

const struct method method_host_certificate = {
	.name = "HostCertificate",
	.summary = "Gives the certificate that the keys are sealed to, as PEM.",
	.output = "certificate: string, key_id: string",
	.rank = RANK_USER,
	.work = host_certificate,
};

static int export_key(struct request *request, struct registry *registry, struct error *error)
{
	AUTO_BUFFER struct buffer seal = {0};
	AUTO_FREE char *pem = NULL;
	struct version version;

	if (request_version(request, registry, &version, error) < 0 ||
	    secrets_seal(registry, version.secret, &seal, error) < 0)
		return -1;
	pem = seal_pem(seal.data, seal.size, error);
	if (!pem || request_set(request, "sealed_key", json_string(pem), error) < 0 ||
	    request_set_version(request, registry, &version, error) < 0)
		return -1;
	return request_audit(request, registry, "key-export", &version, NULL, NULL, error);
}

const struct method method_export_key = {
	.name = "ExportKey",
	.summary = "Gives a version's key, still sealed, as CMS in PEM.",
	.input = "module: string, version: ?int",
	.output = "module: Version, sealed_key: string",
	.rank = RANK_ADMIN,
	.effect = METHOD_CHANGES, /* the audit */
	.lane = LANE_WRITE,
	.work = export_key,
};

static int reseal_all(struct request *request, struct registry *registry, const char *certificate,
		      struct error *error)
{
	/* A seal that fails to open may be whole and the token at fault, so none is left behind. */
	struct resealing resealing = {.from = request->daemon->identity, .to = certificate};
	int count = reseal(request->daemon, registry, &resealing, error);

	if (count < 0 && error->kind == ERROR_DAMAGED) {
		error_drop_mend(error);
		return error_set(
			error, ERROR_DAMAGED,
			"%s; nothing has changed: run \"repotool verify\", and restore or remove what it names",
			error->text);
	}
	if (count < 0 || request_set(request, "resealed", json_integer(count), error) < 0 ||
	    reply_key_id(request, certificate, error) < 0)
		return -1;
	return request_audit(request, registry, "host-rotate", NULL, NULL,
			     json_string_value(json_object_get(request->out.json, "key_id")),
			     error);
}

/* Swaps *next with the daemon's identity, so that no thread sees new seals with the old key. */
static int switch_key(struct request *request, struct registry *registry, struct identity **next,
		      struct error *error)
{
	struct daemon *daemon = request->daemon;
	struct identity *old = daemon->identity;
	int result;

	if (registry_begin(registry, REGISTRY_WRITE, error) < 0)
		return -1;
	result = reseal_all(request, registry, identity_certificate(*next), error);
	pthread_mutex_lock(&daemon->identity_lock);
	result = registry_end(registry, result, error);
	if (result == 0) {
		daemon->identity = *next;
		*next = old;
	}
	pthread_mutex_unlock(&daemon->identity_lock);
	return result;
}

static int rotate(struct request *request, struct registry *registry, struct error *error)
{
	struct daemon *daemon = request->daemon;
	const char *folder = daemon->settings.host.state_dir;
	struct identity *spare;
	int result;

	pthread_mutex_lock(&daemon->identity_lock);
	spare = host_rotation_begin(folder, daemon->identity, request_text(request, "key"), error);
	pthread_mutex_unlock(&daemon->identity_lock);
	if (!spare)
		return -1;
	result = switch_key(request, registry, &spare, error);
	pthread_mutex_lock(&daemon->identity_lock);
	identity_free(spare);
	pthread_mutex_unlock(&daemon->identity_lock);
	if (result < 0)
		return -1;

	if (registry_scrub(registry, error) < 0)
		log_warning("old seals may stay in the registry's log until smodd stops: %s",
			    error->text);
	if (host_rotation_finish(folder, daemon->identity, error) < 0)
		return error_set(
			error, ERROR_FAILED,
			"the new key is in use, but its files are not in place: %s; mend that and restart smodd",
			error->text);
	return 0;
}

const struct method method_rotate_host_key = {
	.name = "RotateHostKey",
	.summary = "Reseals every key to a fresh host key, or to the one that root names.",
	.input = "key: ?string",
	.output = "resealed: int, key_id: string",
	.rank = RANK_ADMIN,
	.effect = METHOD_MANAGES,
	.lane = LANE_WRITE,
	.before = check_may_name_key,
	.work = rotate,
};
