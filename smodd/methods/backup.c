/*
 * The methods that back up, restore and verify the registry.
 *
 * A backup is the registry as an SQLite file, followed by a trailer that SQLite ignores.
 */
#include <string.h>
#include <sys/mman.h>

#include "certs/digest.h"
#include "common/format.h"
#include "common/log.h"
#include "registry/copy.h"
#include "smodd/checkup.h"
#include "smodd/methods/keys.h"
#include "smodd/reseal.h"

#define TRAILER_MAGIC "SMODBAK1"
#define SMALLEST_PAGE 512

struct trailer {
	char magic[sizeof(TRAILER_MAGIC) - 1];
	uint8_t digest[DIGEST_SIZE]; /* of all that comes before the trailer */
};

static int append_trailer(int fd, struct error *error)
{
	struct trailer trailer = {.magic = TRAILER_MAGIC};
	off_t size = lseek(fd, 0, SEEK_END);
	void *bytes = mmap(NULL, (size_t)size, PROT_READ, MAP_SHARED, fd, 0);
	int result;

	if (bytes == MAP_FAILED)
		return error_system(error, "cannot read the copy of the registry");
	result = digest_bytes(bytes, (size_t)size, trailer.digest, error);
	munmap(bytes, (size_t)size);
	if (result == 0 &&
	    (file_write_all(fd, &trailer, sizeof(trailer)) < 0 || lseek(fd, 0, SEEK_SET) < 0))
		return error_system(error, "cannot write a copy of the registry");
	return result;
}

/* Finds the database in a backup. A plain copy of registry.db is whole pages, with no trailer. */
static int check_trailer(const struct mapping *file, struct mapping *database, struct error *error)
{
	uint8_t digest[DIGEST_SIZE];
	struct trailer trailer;

	*database = *file;
	if (file->size % SMALLEST_PAGE == 0)
		return 0;
	if (file->size % SMALLEST_PAGE != sizeof(trailer))
		return error_set(error, ERROR_DAMAGED, "it is cut short, or is not a backup");
	database->size -= sizeof(trailer);
	memcpy(&trailer, file->data + database->size, sizeof(trailer));
	if (digest_bytes(database->data, database->size, digest, error) < 0)
		return -1;
	if (memcmp(trailer.magic, TRAILER_MAGIC, sizeof(trailer.magic)) != 0 ||
	    memcmp(trailer.digest, digest, sizeof(digest)) != 0)
		return error_set(error, ERROR_DAMAGED, "it does not match its checksum");
	return 0;
}

static int backup(struct request *request, struct registry *registry, struct error *error)
{
	const char *folder = request->daemon->settings.host.state_dir;
	AUTO_FREE char *absolute = realpath(folder, NULL);
	AUTO_BUFFER struct buffer certificate = {0};
	AUTO_CLOSE int fd = -1;
	bool in_folder;

	if (!absolute)
		return error_system(error, "cannot find %s", folder);
	pthread_mutex_lock(&request->daemon->identity_lock);
	in_folder = host_key_in_state_folder(request->daemon->identity);
	pthread_mutex_unlock(&request->daemon->identity_lock);
	if (registry_certificate(registry, &certificate, error) < 0 ||
	    reply_key_id(request, buffer_text(&certificate), error) < 0 ||
	    request_set(request, "state_dir", format_json(absolute), error) < 0 ||
	    request_set(request, "key_in_state_dir", json_boolean(in_folder), error) < 0)
		return -1;
	fd = copy_take(registry, folder, error);
	if (fd < 0 || append_trailer(fd, error) < 0)
		return -1;
	return message_attach(&request->out, "backup", take_fd(&fd), error);
}

static int audit_backup(struct request *request, struct error *error)
{
	(void)error;
	request_note(request, "backup", NULL);
	return 0;
}

const struct method method_backup = {
	.name = "Backup",
	.summary =
		"Gives a copy of the registry at one moment, as an ordinary file without a name.",
	.output = "backup: int, key_id: string, state_dir: string, key_in_state_dir: bool",
	.rank = RANK_ADMIN,
	.lane = LANE_LONG,
	.work = backup,
	.after = audit_backup,
};

static bool is_host_certificate(struct daemon *daemon, const char *certificate)
{
	bool same;

	pthread_mutex_lock(&daemon->identity_lock);
	same = strcmp(identity_certificate(daemon->identity), certificate) == 0;
	pthread_mutex_unlock(&daemon->identity_lock);
	return same;
}

static int verify(struct request *request, struct registry *registry, struct error *error)
{
	AUTO_BUFFER struct buffer certificate = {0};
	json_t *problems = json_array();
	int versions;

	if (request_set(request, "problems", problems, error) < 0 ||
	    checkup_file(registry, problems, error) < 0)
		return -1;
	versions = checkup_contents(request->daemon, registry, problems, error);
	if (versions < 0)
		return -1;
	if (registry_certificate(registry, &certificate, error) == 0) {
		if (!is_host_certificate(request->daemon, buffer_text(&certificate)))
			return error_set(
				error, ERROR_CONFLICT,
				"the registry's certificate is not the daemon's; if the host key has just been rotated, verify again");
	} else if (!json_array_size(problems)) {
		return -1;
	}
	return request_set(request, "versions", json_integer(versions), error);
}

const struct method method_verify = {
	.name = "Verify",
	.summary = "Checks the database, and every seal, ciphertext and digest.",
	.output = "versions: int, problems: []Problem",
	.rank = RANK_ADMIN,
	.lane = LANE_LONG,
	.work = verify,
};

static int refuse_problems(const json_t *problems, struct error *error)
{
	const json_t *first = json_array_get(problems, 0);
	const char *module = json_string_value(json_object_get(first, "module"));

	if (!first)
		return 0;
	error_set(error, ERROR_DAMAGED, "%s", json_string_value(json_object_get(first, "problem")));
	if (module)
		error_prefix(error, "%s@%lld", module,
			     json_integer_value(json_object_get(first, "version")));
	return -1;
}

/* The key that a backup is sealed to, if that is not the host's. */
static struct identity *open_old_key(struct request *request, const char *certificate,
				     const char *id, struct error *error)
{
	const char *uri = request_text(request, "key");
	struct identity *old;

	pthread_mutex_lock(&request->daemon->identity_lock);
	old = uri ? identity_load(uri, certificate, error)
		  : host_open_retired(request->daemon->settings.host.state_dir, id, error);
	pthread_mutex_unlock(&request->daemon->identity_lock);
	if (!old && error->kind == (uri ? ERROR_CONFLICT : ERROR_NOT_FOUND))
		error_set(
			error, ERROR_CONFLICT,
			"the backup is sealed to another host key (id %.16s); name the key that it was made under with --host-key",
			id);
	return old;
}

/* Makes the copy's seals the host's own. Damaged ones are left for the check that follows. */
static int adopt(struct request *request, struct registry *copy, struct error *error)
{
	struct daemon *daemon = request->daemon;
	struct resealing resealing = {.to = identity_certificate(daemon->identity),
				      .skip_damaged = true};
	char theirs[DIGEST_TEXT_SIZE], ours[DIGEST_TEXT_SIZE];
	AUTO_BUFFER struct buffer certificate = {0};
	struct identity *old;
	int result;

	if (registry_certificate(copy, &certificate, error) < 0 ||
	    certificate_key_id(buffer_text(&certificate), theirs, error) < 0 ||
	    certificate_key_id(resealing.to, ours, error) < 0)
		return -1;
	if (strcmp(theirs, ours) == 0)
		return registry_set_certificate(copy, resealing.to, error);
	resealing.from = old = open_old_key(request, buffer_text(&certificate), theirs, error);
	if (!old)
		return -1;
	result = reseal(daemon, copy, &resealing, error);
	pthread_mutex_lock(&daemon->identity_lock);
	identity_free(old);
	pthread_mutex_unlock(&daemon->identity_lock);
	return result;
}

static int check_copy(struct request *request, struct registry *copy, struct error *error)
{
	json_t *problems = json_array();
	int versions;

	if (request_set(request, "problems", problems, error) < 0 ||
	    checkup_file(copy, problems, error) < 0 || refuse_problems(problems, error) < 0 ||
	    registry_begin(copy, REGISTRY_WRITE, error) < 0 ||
	    registry_end(copy, adopt(request, copy, error), error) < 0)
		return -1;
	versions = checkup_contents(request->daemon, copy, problems, error);
	if (versions < 0)
		return -1;
	if (!request_flag(request, "keep_damaged") && refuse_problems(problems, error) < 0)
		return error_set(
			error, ERROR_INVALID,
			"the backup is damaged: %s; nothing has changed: use another, or restore the rest with --keep-damaged",
			error->text);
	return request_set(request, "versions", json_integer(versions), error);
}

static struct registry *open_backup(struct request *request, struct error *error)
{
	AUTO_UNMAP struct mapping file = {0};
	AUTO_REGISTRY struct registry *copy = NULL;
	struct mapping database;

	if (message_map(&request->in, "backup", SIZE_MAX, &file, error) == 0 &&
	    check_trailer(&file, &database, error) == 0)
		copy = copy_open(&database, request->daemon->settings.host.state_dir, error);
	if (copy && check_copy(request, copy, error) == 0)
		return TAKE(copy);
	if (error->kind == ERROR_DAMAGED) {
		error_drop_mend(error);
		error_set(error, ERROR_INVALID,
			  "the backup is damaged: %s; nothing has changed: use another",
			  error->text);
	}
	return NULL;
}

static int restore(struct request *request, struct registry *registry, struct error *error)
{
	AUTO_REGISTRY struct registry *copy = open_backup(request, error);
	json_auto_t *undone = NULL;

	if (!copy)
		return -1;
	/* Damage to the live registry may be the very reason for the restore. */
	undone = copy_inherit(copy, registry, error);
	if (!undone && error->kind != ERROR_DAMAGED)
		return -1;
	if (undone && json_object_update(request->out.json, undone) < 0)
		return error_memory(error);
	if (request_audit(request, copy, "restore", NULL, NULL, request_text(request, "source"),
			  error) < 0 ||
	    copy_install(copy, registry, error) < 0)
		return -1;
	if (registry_scrub(registry, error) < 0)
		log_warning("replaced keys may stay in the registry's log until smodd stops: %s",
			    error->text);
	return 0;
}

const struct method method_restore = {
	.name = "Restore",
	.summary =
		"Checks a whole backup, and then makes it the registry. Only root may name its key.",
	.input = "backup: int, source: ?string, key: ?string, keep_damaged: ?bool",
	.output = "versions: int, problems: []Problem, dropped: ?[]string, reinstated: ?[]string",
	.rank = RANK_ADMIN,
	.effect = METHOD_MANAGES,
	.lane = LANE_WRITE,
	.before = check_may_name_key,
	.work = restore,
};
