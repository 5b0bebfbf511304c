#include "smodd/admit.h"

#include <fcntl.h>
#include <string.h>

#include "registry/grants.h"
#include "smodd/images.h"
#include "smodd/lessons.h"
#include "smodd/recorder.h"
#include "smodd/rulings.h"
#include "smodd/seats.h"

_Static_assert(NAME_SIZE == PROGRAM_NAME_SIZE, "a program's note must hold any name");
_Static_assert(REGISTRY_DIGEST_SIZE == PROGRAM_DIGEST_SIZE, "a program's note holds the digest");

static bool names_are_valid(const struct admission *admission, struct error *error)
{
	if (!memchr(admission->name, 0, sizeof(admission->name)) ||
	    !memchr(admission->policy, 0, sizeof(admission->policy)) ||
	    name_check_module(admission->name, error) < 0 ||
	    name_check_policy(admission->policy, error) < 0) {
		error_set(error, ERROR_INVALID,
			  "the program's list of modules is damaged; link it again");
		return false;
	}
	return true;
}

static int find_version(struct daemon *daemon, const struct admission *admission,
			struct version *version, struct error *error)
{
	if (versions_find_digest(daemon->registry, admission->name, admission->digest,
				 admission->version, version, error) < 0)
		return -1;
	/* Otherwise a program could have an isolated module laid out in memory that it shares. */
	if (version->isolated != !!admission->isolated)
		return error_set(error, ERROR_DENIED, "%s@%u: denied in any mode but %s",
				 version->name, version->number, versions_mode(version->isolated));
	return versions_check_active(version, error);
}

static int find_policy(struct daemon *daemon, const struct ruling_subject *subject,
		       const struct version *version, const char *name,
		       struct stored_policy *policy, struct error *error)
{
	int allowed;

	if (policies_find(daemon->registry, version, name, 0, policy, error) < 0)
		return -1;
	allowed = grants_allow(daemon->registry, version, name, subject, error);
	if (allowed)
		return allowed < 0 ? -1 : 0;
	return error_set(
		error, ERROR_DENIED,
		"%s@%u: user %u has no grant for policy \"%s\"; an administrator gives one with \"repotool grant\"",
		version->name, version->number, subject->uid, name);
}

/* Returns the policy's serial, or 0. */
static uint64_t check_ruling(struct daemon *daemon, const struct ruling_subject *subject,
			     const struct version *version, const struct stored_policy *policy,
			     const char *name, struct admission *admission, struct error *error)
{
	const struct cached_ruling *cached = rulings_get(daemon->rulings, daemon->registry, version,
							 rulings_serial(policy), error);
	struct ruling_subject licensed = *subject;

	if (!cached)
		return 0;
	licensed.license = &admission->license;
	/* A running program's handle already has the code, and can name the call that it denies. */
	if (!admission->ruling_serial &&
	    !ruling_could_permit((const void *)cached->bytes.data, &licensed)) {
		error_set(error, ERROR_DENIED, "%s@%u: every call denied by policy \"%s\"",
			  version->name, version->number, name);
		return 0;
	}
	admission->blocks_program_syscalls |=
		ruling_blocks_program_syscalls((const void *)cached->bytes.data);
	return rulings_serial(policy);
}

static int check_ceiling(struct daemon *daemon, const struct ruling_subject *subject,
			 const struct version *version, struct admission *admission,
			 struct error *error)
{
	const char *licensed = admission->license.policy;
	struct stored_policy policy;
	int found = policies_find_ceiling(daemon->registry, version, licensed, admission->ceiling,
					  &policy, error);

	admission->ceiling_serial = found > 0 ? check_ruling(daemon, subject, version, &policy,
							     admission->ceiling, admission, error)
					      : 0;
	if (found && !admission->ceiling_serial)
		return -1;
	/* A license's policy is the vendor's of that name, or else the host's. */
	if (!*licensed || strcmp(licensed, admission->policy) == 0 ||
	    (found && strcmp(licensed, admission->ceiling + strlen(NAME_CEILING)) == 0))
		return 0;
	return error_set(
		error, ERROR_DENIED,
		"%s@%u: its license is only for the policy \"%s\"; link the program with --policy %s=%s",
		version->name, version->number, licensed, version->name, licensed);
}

/* Returns the serial of the host's policy, or 0. */
static uint64_t check_policy(struct daemon *daemon, const struct ruling_subject *subject,
			     const struct version *version, struct admission *admission,
			     struct error *error)
{
	struct stored_policy policy;

	if (lessons_ruling(daemon->lessons, admission->lesson) >= 0)
		return admission->lesson;
	if (find_policy(daemon, subject, version, admission->policy, &policy, error) == 0)
		return check_ruling(daemon, subject, version, &policy, admission->policy, admission,
				    error);
	if (error->kind != ERROR_NOT_FOUND)
		return 0;
	error->kind = ERROR_DENIED;
	return admission->ceiling_serial && strcmp(admission->policy, NAME_DEFAULT_POLICY) == 0
		       ? ADMIT_NO_RULING
		       : 0;
}

static int check(struct daemon *daemon, const struct ruling_subject *subject,
		 struct admission *admission, struct error *error)
{
	struct version version;
	uint64_t serial;

	admission->blocks_program_syscalls = false;
	if (find_version(daemon, admission, &version, error) < 0 ||
	    seats_choose(daemon, &version, subject->uid, admission, error) < 0 ||
	    check_ceiling(daemon, subject, &version, admission, error) < 0 ||
	    !(serial = check_policy(daemon, subject, &version, admission, error)))
		return -1;
	admission->ruling_serial = serial;
	strncpy(admission->name, version.name, sizeof(admission->name));
	admission->version = version.number;
	admission->function_count = version.function_count;
	return 0;
}

int admit_check(struct daemon *daemon, const struct ruling_subject *subject,
		struct admission *admission, struct error *error)
{
	if (!names_are_valid(admission, error) ||
	    registry_begin(daemon->registry, REGISTRY_READ, error) < 0)
		return -1;
	return registry_end(daemon->registry, check(daemon, subject, admission, error), error);
}

struct loading {
	struct daemon *daemon;
	struct admission admission;
	admit_done *done;
	void *context;
	struct admission_files
		files; /* our own, because a change may empty the cache while we wait */
	size_t ruling_count;
};

static void image_ready(void *context, int image, const struct error *error)
{
	struct loading *loading = context;

	loading->files.image = image;
	loading->done(loading->context, error ? NULL : &loading->files, error);
	while (loading->ruling_count)
		close(loading->files.rulings[--loading->ruling_count]);
	free(loading);
}

static void load_next(struct loading *loading);

/* NOLINTBEGIN(misc-no-recursion): once for each of the two rulings */
static void ruling_ready(void *context, int ruling, const struct error *failure)
{
	struct loading *loading = context;
	int kept = failure ? -1 : fcntl(ruling, F_DUPFD_CLOEXEC, 0);
	struct error error;

	if (kept < 0) {
		error_system(&error, "the daemon cannot hand over the policy");
		image_ready(loading, -1, failure ? failure : &error);
		return;
	}
	loading->files.rulings[loading->ruling_count++] = kept;
	load_next(loading);
}

/* The version is looked up each time, since it may have been revoked in the meantime. */
static void load_next(struct loading *loading)
{
	const struct admission *admission = &loading->admission;
	struct daemon *daemon = loading->daemon;
	uint64_t serial =
		loading->ruling_count ? admission->ceiling_serial : admission->ruling_serial;
	int lesson =
		loading->ruling_count ? -1 : lessons_ruling(daemon->lessons, admission->lesson);
	bool needs_ruling = loading->ruling_count < COUNT_OF(loading->files.rulings);
	struct version version;
	struct error error;

	if (lesson >= 0 || (needs_ruling && serial <= ADMIT_NO_RULING))
		ruling_ready(loading, lesson >= 0 ? lesson : daemon->empty_file, NULL);
	else if (find_version(daemon, admission, &version, &error) < 0)
		image_ready(loading, -1, &error);
	else if (needs_ruling)
		rulings_load(daemon, &version, serial, ruling_ready, loading);
	else
		images_get(daemon->images, &version, image_ready, loading);
}
/* NOLINTEND(misc-no-recursion) */

void admit_load(struct daemon *daemon, const struct admission *admission, admit_done *done,
		void *context)
{
	struct loading *loading = malloc(sizeof(*loading));
	struct error error;

	if (!loading) {
		error_memory(&error);
		done(context, NULL, &error);
		return;
	}
	*loading = (struct loading){daemon, *admission, done, context, .ruling_count = 0};
	load_next(loading);
}

void admit_audit(struct daemon *daemon, const char *event, uid_t uid, pid_t pid,
		 const struct admission *admission, uint32_t function, uint32_t line,
		 const char *reason)
{
	struct audit_record record = {.event = event,
				      .uid = uid,
				      .pid = pid,
				      .has_function_number = function != UINT32_MAX,
				      .function_number = function,
				      .line = line,
				      .detail = reason && *reason ? reason : NULL};
	struct error ignored;

	if (admission && names_are_valid(admission, &ignored)) {
		record.module = admission->name;
		record.version = admission->version;
		record.policy = admission->policy;
	}
	recorder_event(daemon->recorder, &record);
}

void admit_add_counts(struct daemon *daemon, const struct admission *admission,
		      const struct call_count *counts)
{
	recorder_counts(daemon->recorder, admission, counts);
}
