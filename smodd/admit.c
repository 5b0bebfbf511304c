#include "smodd/admit.h"

#include <fcntl.h>
#include <string.h>

#include "registry/grants.h"
#include "smodd/images.h"
#include "smodd/lessons.h"
#include "smodd/recorder.h"
#include "smodd/rulings.h"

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

	if (policies_find(daemon->registry, version, name, 0, policy, error) < 0) {
		if (error->kind == ERROR_NOT_FOUND)
			error->kind = ERROR_DENIED;
		return -1;
	}
	allowed = grants_allow(daemon->registry, version, name, subject, error);
	if (allowed)
		return allowed < 0 ? -1 : 0;
	return error_set(
		error, ERROR_DENIED,
		"%s@%u: user %u has no grant for policy \"%s\"; an administrator gives one with \"repotool grant\"",
		version->name, version->number, subject->uid, name);
}

static int check_policy(struct daemon *daemon, const struct ruling_subject *subject,
			const struct version *version, struct admission *admission,
			struct error *error)
{
	bool running = admission->ruling_serial != 0;
	const struct cached_ruling *ruling;
	struct stored_policy policy;

	if (find_policy(daemon, subject, version, admission->policy, &policy, error) < 0)
		return -1;
	ruling = rulings_get(daemon->rulings, daemon->registry, version, rulings_serial(&policy),
			     error);
	if (!ruling)
		return -1;
	/* A running program's handle already has the code, and can name the call that it denies. */
	if (!running && !ruling_could_permit((const void *)ruling->bytes.data, subject))
		return error_set(error, ERROR_DENIED, "%s@%u: every call denied by policy \"%s\"",
				 version->name, version->number, admission->policy);
	admission->ruling_serial = rulings_serial(&policy);
	admission->blocks_program_syscalls =
		ruling_blocks_program_syscalls((const void *)ruling->bytes.data);
	return 0;
}

static int check(struct daemon *daemon, const struct ruling_subject *subject,
		 struct admission *admission, struct error *error)
{
	struct version version;

	if (find_version(daemon, admission, &version, error) < 0)
		return -1;
	if (lessons_ruling(daemon->lessons, admission->lesson) >= 0) {
		admission->ruling_serial = admission->lesson;
		admission->blocks_program_syscalls = false;
	} else if (check_policy(daemon, subject, &version, admission, error) < 0) {
		return -1;
	}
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
	int ruling; /* our own, because a change may empty the cache while we wait */
};

static void image_ready(void *context, int image, const struct error *error)
{
	struct loading *loading = context;
	struct admission_files files = {.image = image, .ruling = loading->ruling};

	loading->done(loading->context, error ? NULL : &files, error);
	close_and_clear(&loading->ruling);
	free(loading);
}

static int keep_ruling(struct loading *loading, int ruling, struct error *error)
{
	loading->ruling = fcntl(ruling, F_DUPFD_CLOEXEC, 0);
	return loading->ruling < 0 ? error_system(error, "the daemon cannot hand over the policy")
				   : 0;
}

/* The version is looked up again, since it may have been revoked in the meantime. */
static void ruling_ready(void *context, int ruling, const struct error *failure)
{
	struct loading *loading = context;
	struct version version;
	struct error error;

	if (failure)
		image_ready(loading, -1, failure);
	else if (keep_ruling(loading, ruling, &error) < 0 ||
		 find_version(loading->daemon, &loading->admission, &version, &error) < 0)
		image_ready(loading, -1, &error);
	else
		images_get(loading->daemon->images, &version, image_ready, loading);
}

void admit_load(struct daemon *daemon, const struct admission *admission, admit_done *done,
		void *context)
{
	int lesson = lessons_ruling(daemon->lessons, admission->lesson);
	struct loading *loading = malloc(sizeof(*loading));
	struct version version;
	struct error error;

	if (!loading) {
		error_memory(&error);
		done(context, NULL, &error);
		return;
	}
	*loading = (struct loading){daemon, *admission, done, context, .ruling = -1};
	if (lesson >= 0)
		ruling_ready(loading, lesson, NULL);
	else if (find_version(daemon, admission, &version, &error) < 0)
		image_ready(loading, -1, &error);
	else
		rulings_load(daemon, &version, admission->ruling_serial, ruling_ready, loading);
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
