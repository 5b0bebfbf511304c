#include "smodd/session/sessions.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/stat.h>

#include "common/cleanup.h"
#include "common/file.h"
#include "kernel/fill.h"
#include "smodd/session/door.h"
#include "smodd/session/family.h"
#include "smodd/session/launch.h"

#define FOLDER_SUFFIX ".sessions"

static int make_fill(struct error *error)
{
	AUTO_FREE uint8_t *bytes = malloc(FILL_FILE_SIZE);

	if (!bytes)
		return error_system(error, "cannot make the gate's fill");
	fill_write(bytes);
	return file_sealed("smod-fill", bytes, FILL_FILE_SIZE, error);
}

/* What it holds decides which processes we kill, so it must be ours alone. */
static int open_folder(const char *socket_path, struct error *error)
{
	AUTO_CLOSE int folder = -1;
	char path[PATH_MAX];
	struct stat status;

	(void)snprintf(path, sizeof(path), "%s" FOLDER_SUFFIX, socket_path);
	if (file_make_folder(path, 0700, error) < 0)
		return -1;
	folder = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
	if (folder < 0 || fstat(folder, &status) < 0)
		return error_system(error, "cannot open %s", path);
	if (status.st_uid != geteuid() || status.st_mode & 077)
		return error_set(error, ERROR_DENIED,
				 "%s is open to other users; remove it, or choose another --socket",
				 path);
	return take_fd(&folder);
}

static int adopt_families(struct sessions *sessions, struct error *error)
{
	AUTO_FREE struct dirent **entries = NULL;
	int count = scandirat(sessions->folder, ".", &entries, NULL, NULL), result = 0;

	if (count < 0)
		return error_system(error, "cannot list the running sessions");
	for (int i = 0; i < count; i++) {
		if (!result)
			result = family_adopt(sessions, entries[i]->d_name, error);
		free(entries[i]);
	}
	return result;
}

static int set_up(struct sessions *sessions, const struct session_settings *settings,
		  struct error *error)
{
	sessions->folder = open_folder(settings->socket_path, error);
	if (sessions->folder < 0)
		return -1;
	sessions->fill = make_fill(error);
	if (sessions->fill < 0 || adopt_families(sessions, error) < 0)
		return -1;
	/* The last daemon may have died between a change and its review. */
	sessions_review(sessions);
	sessions->launcher = launcher_new(sessions->base, settings, error);
	if (!sessions->launcher)
		return -1;
	sessions->door = door_open(sessions, settings, error);
	return sessions->door ? 0 : -1;
}

struct sessions *sessions_open(struct daemon *daemon, struct event_base *base,
			       const struct session_settings *settings, struct error *error)
{
	struct sessions *sessions = malloc(sizeof(*sessions));

	if (!sessions) {
		error_system(error, "cannot set up sessions");
		return NULL;
	}
	*sessions = (struct sessions){.daemon = daemon, .base = base, .folder = -1, .fill = -1};
	if (set_up(sessions, settings, error) < 0) {
		sessions_close(sessions);
		return NULL;
	}
	return sessions;
}

void sessions_close(struct sessions *sessions)
{
	if (!sessions)
		return;
	door_close(sessions->door);
	launcher_free(sessions->launcher);
	for (struct family *family = LIST_FIRST(&sessions->families), *next; family;
	     family = next) {
		next = LIST_NEXT(family, link);
		family_leave(family);
	}
	close_and_clear(&sessions->folder);
	close_and_clear(&sessions->fill);
	free(sessions);
}

void sessions_review(struct sessions *sessions)
{
	struct family *family;

	LIST_FOREACH (family, &sessions->families, link)
		family_review(family);
}

/* A handle outlives its client by a moment. */
static bool is_running(const struct member *member)
{
	return member->handle && (kill(member->client, 0) == 0 || errno != ESRCH);
}

static bool needs_seats(const struct session_record *record)
{
	for (uint32_t i = 0; !record->board.status && i < record->module_count; i++)
		if (record->modules[i].license.id)
			return true;
	return false;
}

void sessions_each_seat(struct sessions *sessions,
			void (*visit)(void *context, const struct seat_view *view), void *context)
{
	const struct family *family;
	const struct member *member;

	LIST_FOREACH (family, &sessions->families, link) {
		const struct session_record *record = family->files.record;
		struct seat_view view = {.uid = record->uid};

		if (!needs_seats(record))
			continue;
		LIST_FOREACH (member, &family->members, link)
			view.is_running |= is_running(member);
		for (view.module = record->modules;
		     view.module < record->modules + record->module_count; view.module++) {
			view.pid = 0;
			visit(context, &view);
			LIST_FOREACH (member, &family->members, link) {
				view.pid = member->client;
				visit(context, &view);
			}
		}
	}
}

void sessions_each(struct sessions *sessions,
		   void (*visit)(void *context, const struct session_view *view), void *context)
{
	struct family *family;
	struct member *member;

	LIST_FOREACH (family, &sessions->families, link) {
		const struct session_record *record = family->files.record;

		LIST_FOREACH (member, &family->members, link) {
			struct session_view view = {
				.pid = member->client,
				.handle_pid = member->handle,
				.uid = record->uid,
				.program = record->program,
				.modules = record->modules,
				.module_count = record->module_count,
			};

			if (!record->board.status && is_running(member))
				visit(context, &view);
		}
	}
}

void sessions_each_module(struct sessions *sessions,
			  void (*visit)(void *context, const struct admission *module),
			  void *context)
{
	struct family *family;

	LIST_FOREACH (family, &sessions->families, link)
		for (uint32_t i = 0; i < family->files.record->module_count; i++)
			visit(context, &family->files.record->modules[i]);
}

size_t sessions_of_user(const struct sessions *sessions, uid_t uid)
{
	const struct family *family;
	size_t count = 0;

	LIST_FOREACH (family, &sessions->families, link)
		if (family->files.record->uid == uid)
			count += family->running;
	return count;
}

void sessions_add_counts(struct sessions *sessions, const char *name, uint32_t version,
			 struct call_count *counts, size_t function_count)
{
	struct family *family;

	LIST_FOREACH (family, &sessions->families, link) {
		const struct session_record *record = family->files.record;

		for (uint32_t i = 0; i < record->module_count; i++) {
			const struct admission *module = &record->modules[i];

			if (module->version == version && !strcmp(module->name, name) &&
			    module->function_count == function_count)
				record_add_counts(&family->files, i, counts);
		}
	}
}
