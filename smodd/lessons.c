#include "smodd/lessons.h"

#include <event2/event.h>
#include <stdio.h>
#include <string.h>
#include <sys/pidfd.h>

#include "smodd/session.h"

#define SYSCALLS (RULING_SYSCALL_OTHER + 1)

struct lesson {
	LIST_ENTRY(lesson) link;
	struct lessons *lessons;
	uint64_t id;
	pid_t teacher;
	int teacher_file, ruling;
	struct event *teacher_gone;
	uint8_t digest[REGISTRY_DIGEST_SIZE];
	uint32_t function_count;
	bool syscalls[SYSCALLS], functions[];
};

struct lessons {
	struct daemon *daemon;
	LIST_HEAD(, lesson) list;
	int64_t last_id;
};

struct lessons *lessons_new(struct daemon *daemon)
{
	struct lessons *lessons = malloc(sizeof(*lessons));

	/* Sessions outlive daemons, and must not find their lesson's id in the next one. */
	if (lessons)
		*lessons = (struct lessons){.daemon = daemon, .last_id = audit_now()};
	return lessons;
}

static void lesson_free(struct lesson *lesson)
{
	LIST_REMOVE(lesson, link);
	if (lesson->teacher_gone)
		event_free(lesson->teacher_gone);
	close_and_clear(&lesson->teacher_file);
	close_and_clear(&lesson->ruling);
	free(lesson);
}

void lessons_free(struct lessons *lessons)
{
	if (!lessons)
		return;
	for (struct lesson *lesson = LIST_FIRST(&lessons->list), *next; lesson; lesson = next) {
		next = LIST_NEXT(lesson, link);
		lesson_free(lesson);
	}
	free(lessons);
}

static void dismiss(struct lesson *lesson)
{
	struct sessions *sessions = lesson->lessons->daemon->sessions;

	lesson_free(lesson);
	if (sessions)
		sessions_review(sessions);
}

static void on_teacher_gone(evutil_socket_t file, short what, void *lesson)
{
	(void)file;
	(void)what;
	dismiss(lesson);
}

static int watch_teacher(struct lesson *lesson, struct error *error)
{
	lesson->teacher_file = pidfd_open(lesson->teacher, 0);
	if (lesson->teacher_file < 0)
		return error_system(error, "smodd cannot watch the process that wants to learn");
	lesson->teacher_gone = event_new(lesson->lessons->daemon->base, lesson->teacher_file,
					 EV_READ, on_teacher_gone, lesson);
	if (!lesson->teacher_gone || event_add(lesson->teacher_gone, NULL) < 0)
		return error_memory(error);
	return 0;
}

int64_t lessons_begin(struct lessons *lessons, const struct caller *teacher,
		      const struct version *version, const struct mapping *ruling,
		      struct error *error)
{
	struct lesson *lesson = calloc(1, sizeof(*lesson) + version->function_count);

	if (!lesson)
		return error_memory(error);
	LIST_INSERT_HEAD(&lessons->list, lesson, link);
	lesson->lessons = lessons;
	lesson->id = (uint64_t)++lessons->last_id;
	lesson->teacher = teacher->pid;
	lesson->teacher_file = -1;
	lesson->function_count = version->function_count;
	memcpy(lesson->digest, version->digest, sizeof(lesson->digest));
	lesson->ruling = file_sealed("ruling", ruling->data, ruling->size, error);
	if (lesson->ruling < 0 || watch_teacher(lesson, error) < 0) {
		lesson_free(lesson);
		return -1;
	}
	return lessons->last_id;
}

static struct lesson *lesson_of(const struct lessons *lessons, uint64_t id)
{
	struct lesson *lesson;

	LIST_FOREACH (lesson, &lessons->list, link)
		if (lesson->id == id)
			break;
	return lesson;
}

static json_t *numbers_of(const bool *seen, size_t count)
{
	json_auto_t *numbers = json_array();

	for (size_t i = 0; i < count; i++)
		if (seen[i] && json_array_append_new(numbers, json_integer((json_int_t)i)) < 0)
			return NULL;
	return TAKE(numbers);
}

int lessons_end(struct lessons *lessons, uint64_t id, struct request *request, struct error *error)
{
	struct lesson *lesson = lesson_of(lessons, id);
	int result;

	if (!lesson)
		return error_set(error, ERROR_NOT_FOUND,
				 "smodd has restarted, and lost what it had learned; try again");
	result = request_set(request, "functions",
			     numbers_of(lesson->functions, lesson->function_count), error);
	if (!result)
		result = request_set(request, "syscalls", numbers_of(lesson->syscalls, SYSCALLS),
				     error);
	dismiss(lesson);
	return result;
}

uint64_t lessons_find(const struct lessons *lessons, const struct caller *caller,
		      const uint8_t *digest)
{
	const struct lesson *lesson;

	LIST_FOREACH (lesson, &lessons->list, link)
		if (!memcmp(lesson->digest, digest, sizeof(lesson->digest)) &&
		    caller_descends(caller, lesson->teacher))
			return lesson->id;
	return 0;
}

int lessons_ruling(const struct lessons *lessons, uint64_t id)
{
	const struct lesson *lesson = lesson_of(lessons, id);

	return lesson ? lesson->ruling : -1;
}

bool lessons_note(struct lessons *lessons, uint64_t id, bool syscall, uint32_t number)
{
	struct lesson *lesson = lesson_of(lessons, id);

	if (lesson && number < (syscall ? SYSCALLS : lesson->function_count))
		(syscall ? lesson->syscalls : lesson->functions)[number] = true;
	return lesson;
}
