#include "smodd/session/door.h"

#include <stdio.h>
#include <sys/socket.h>

#include "common/bounds.h"
#include "common/cleanup.h"
#include "common/file.h"
#include "kernel/backend.h"
#include "smodd/caller.h"
#include "smodd/lessons.h"
#include "smodd/listener.h"
#include "smodd/session/family.h"
#include "smodd/session/segment.h"

/* How long a program waits for the seat of one that has only just ended. */
#define SEAT_TRIES 400
static const struct timeval seat_pause = {.tv_usec = 5000};

struct door {
	struct sessions *sessions;
	struct listener *listener;
	/* Read once, so that they match the handles also during an upgrade. */
	struct runtime {
		int file;
		uint32_t size;
	} shared, isolated;
	struct sockaddr_un address;
	LIST_HEAD(, visitor) visitors;
};

/* A program that has connected, and has no session yet. */
struct visitor {
	LIST_ENTRY(visitor) link;
	struct door *door;
	int socket;
	struct event *event;
	struct caller caller;
	struct session_record *record; /* NULL until it has greeted */
	bool isolated, joins;
	unsigned seat_tries;
	struct event *seat_timer;
	struct gather *gather;
};

static void visitor_free(struct visitor *visitor)
{
	LIST_REMOVE(visitor, link);
	gather_cancel(&visitor->gather);
	if (visitor->event)
		event_free(visitor->event);
	if (visitor->seat_timer)
		event_free(visitor->seat_timer);
	close(visitor->socket);
	caller_free(&visitor->caller);
	free(visitor->record);
	free(visitor);
}

static void send_refusal(int socket, const struct error *error)
{
	struct bootstrap_answer answer = {
		.status = error->kind == ERROR_DENIED ? EXIT_DENIED : EXIT_NO_SESSION,
	};

	(void)snprintf(answer.reason, sizeof(answer.reason), "%s", error->text);
	packet_send(socket, &answer, sizeof(answer), NULL, 0);
}

static void refuse(struct visitor *visitor, const struct admission *module,
		   const struct error *error)
{
	if (module)
		admit_audit(visitor->door->sessions->daemon, "refuse", visitor->caller.subject.uid,
			    visitor->caller.pid, module, UINT32_MAX, 0, error->text);
	send_refusal(visitor->socket, error);
	visitor_free(visitor);
}

static void answer(const struct visitor *visitor, uint32_t value, const int *files, size_t count)
{
	struct bootstrap_answer message = {.value = value};

	/* If it fails, the program finds the socket silent or closed, and says so. */
	packet_send(visitor->socket, &message, sizeof(message), files, count);
}

static void greet(struct visitor *visitor, const struct bootstrap_greeting *greeting)
{
	const struct ruling_subject *subject = &visitor->caller.subject;
	size_t groups_size = subject->group_count * sizeof(subject->groups[0]);
	struct session_record *record;
	const struct runtime *runtime;
	struct error error;
	char link[32];

	visitor->isolated = greeting->version == BOOTSTRAP_ISOLATED;
	runtime = visitor->isolated ? &visitor->door->isolated : &visitor->door->shared;
	if (greeting->magic != BOOTSTRAP_MAGIC || greeting->version < BOOTSTRAP_VERSION ||
	    greeting->version > BOOTSTRAP_OBJECT) {
		error_set(&error, ERROR_INVALID,
			  "this program was linked by a newer SecModule; upgrade smodd");
		refuse(visitor, NULL, &error);
		return;
	}
	record = calloc(1, sizeof(*record) + groups_size);
	if (!record) {
		error_memory(&error);
		refuse(visitor, NULL, &error);
		return;
	}
	record->board.door = visitor->door->address;
	record->uid = subject->uid;
	record->group_count = subject->group_count;
	memcpy(record->groups, subject->groups, groups_size);
	(void)snprintf(link, sizeof(link), "/proc/%d/exe", visitor->caller.pid);
	if (readlink(link, record->program, sizeof(record->program) - 1) < 0)
		record->program[0] = '\0';
	visitor->record = record;
	answer(visitor, runtime->size, &runtime->file, 1);
}

static void gathered(void *context, const int *files, const struct error *error);
static void join(struct visitor *visitor);

static void gather(struct visitor *visitor)
{
	gather_start(&visitor->gather, visitor->door->sessions->daemon, visitor->record, gathered,
		     visitor);
}

static void try_again(evutil_socket_t unused, short what, void *visitor)
{
	(void)unused;
	(void)what;
	if (((struct visitor *)visitor)->joins)
		join(visitor);
	else
		gather(visitor);
}

static bool ask_later(struct visitor *visitor)
{
	if (!visitor->seat_timer)
		visitor->seat_timer =
			evtimer_new(visitor->door->sessions->base, try_again, visitor);
	return visitor->seat_timer && visitor->seat_tries++ < SEAT_TRIES &&
	       evtimer_add(visitor->seat_timer, &seat_pause) == 0;
}

/* Unless it returns true, the visitor waits for a seat, or is refused and so freed. */
static bool check(struct visitor *visitor, struct admission *module)
{
	struct ruling_subject subject = record_subject(visitor->record);
	struct admission fresh = *module;
	struct error error;

	fresh.ruling_serial = fresh.seat = 0; /* as those of a new session */
	if (!admit_check(visitor->door->sessions->daemon, &subject, &fresh, &error)) {
		*module = fresh;
		return true;
	}
	if (!fresh.seat_is_near || !ask_later(visitor))
		refuse(visitor, module, &error);
	return false;
}

static void find(struct visitor *visitor, const struct program_module *wanted)
{
	struct session_record *record = visitor->record;
	struct admission *module = &record->modules[record->module_count];

	memcpy(module->name, wanted->name, sizeof(module->name) - 1);
	memcpy(module->policy, wanted->policy, sizeof(module->policy) - 1);
	memcpy(module->digest, wanted->digest, sizeof(module->digest));
	module->version = wanted->version;
	module->isolated = visitor->isolated;
	module->lesson = lessons_find(visitor->door->sessions->daemon->lessons, &visitor->caller,
				      module->digest);
	if (check(visitor, module))
		answer(visitor, record->module_count++, NULL, 0);
}

static void start(struct visitor *visitor, const int *files)
{
	struct sessions *sessions = visitor->door->sessions;
	int started[STARTED_FILES] = {-1, -1, -1, -1};
	struct error error;
	int result;

	if (sessions_of_user(sessions, visitor->record->uid) >= LIMIT_SESSIONS_PER_USER)
		result = error_set(
			&error, ERROR_LIMIT,
			"this user has reached the limit of %d sessions; end some programs",
			LIMIT_SESSIONS_PER_USER);
	else
		result = family_start(sessions, visitor->record, visitor->caller.pid, files,
				      started, &error);
	if (result < 0) {
		refuse(visitor, &visitor->record->modules[0], &error);
	} else {
		answer(visitor, 0, started, STARTED_FILES);
		visitor_free(visitor);
	}
	for (int i = 0; i < STARTED_FILES; i++)
		close_and_clear(&started[i]);
}

/* No review sees a visitor, so check once more in the same turn of the loop that starts it. */
static void gathered(void *context, const int *files, const struct error *error)
{
	struct visitor *visitor = context;
	struct session_record *record = visitor->record;
	bool changed = false;

	for (uint32_t i = 0; i < record->module_count; i++) {
		struct admission before = record->modules[i];

		record->modules[i].pid = visitor->caller.pid;
		if (!check(visitor, &record->modules[i]))
			return;
		changed |= !admit_is_same(&record->modules[i], &before);
	}
	if (changed)
		gather(visitor);
	else if (error)
		refuse(visitor, &record->modules[0], error);
	else
		start(visitor, files);
}

/* The handle of a new child, or of a restarted daemon, may not have reported yet. */
static void join(struct visitor *visitor)
{
	struct sessions *sessions = visitor->door->sessions;
	struct admission *module = visitor->record->modules;
	struct family *family =
		family_of(sessions, visitor->caller.pid, visitor->caller.subject.uid);
	struct error error;
	int number = -1;

	visitor->joins = true;
	module->pid = visitor->caller.pid;
	if (family)
		number = family_extend(family, module, &error);
	else
		error_set(&error, ERROR_FAILED,
			  "%s@%u: the program's session is not this daemon's; check SMOD_SOCKET",
			  module->name, module->version);
	if (number >= 0) {
		answer(visitor, (uint32_t)number, &sessions->fill, 1);
		visitor_free(visitor);
	} else if ((family && !module->seat_is_near) || !ask_later(visitor)) {
		refuse(visitor, module, &error);
	}
}

static void hand_out_segment(struct visitor *visitor, int id)
{
	struct error error;
	AUTO_CLOSE int file = segment_open(&visitor->caller, id, &error);

	if (file < 0)
		send_refusal(visitor->socket, &error);
	else
		answer(visitor, 0, &file, 1);
	visitor_free(visitor);
}

static void on_readable(evutil_socket_t socket, short what, void *context)
{
	struct visitor *visitor = context;
	const struct session_record *record = visitor->record;
	union {
		struct bootstrap_greeting greeting;
		struct request_packet request;
		struct segment_packet segment;
	} message = {0};
	ssize_t size = what & EV_READ ? recv(socket, &message, sizeof(message), 0) : 0;
	uint32_t kind = size == sizeof(message.request) && record ? message.request.kind : 0;
	bool is_busy = visitor->gather || visitor->seat_timer;

	if (size < 0 && errno == EAGAIN)
		return;
	if (!record && size >= (ssize_t)sizeof(message.greeting))
		greet(visitor, &message.greeting);
	else if (kind == PACKET_FIND && !is_busy &&
		 record->module_count < (visitor->isolated ? 1 : PROGRAM_MODULES_MAX))
		find(visitor, &message.request.module);
	else if (kind == PACKET_START && !is_busy && record->module_count)
		gather(visitor);
	else if (kind == PACKET_JOIN && !is_busy && record->module_count == 1 && !visitor->isolated)
		join(visitor);
	else if (size == sizeof(message.segment) && message.segment.kind == PACKET_SEGMENT)
		hand_out_segment(visitor, message.segment.id);
	else
		visitor_free(visitor);
}

static int welcome(struct visitor *visitor, struct error *error)
{
	const struct timeval patience = {.tv_sec = LIMIT_IDLE_SECONDS};
	const struct sessions *sessions = visitor->door->sessions;
	const struct visitor *other;
	size_t count = 0;

	if (caller_identify(&visitor->caller, visitor->socket, &sessions->daemon->settings, error) <
	    0)
		return -1;
	if (visitor->caller.rank == RANK_NONE)
		return error_set(error, ERROR_FAILED,
				 "this daemon serves only the user who runs it");
	LIST_FOREACH (other, &visitor->door->visitors, link)
		count += other->caller.subject.uid == visitor->caller.subject.uid;
	if (count > LIMIT_STARTING_PER_USER)
		return error_set(error, ERROR_LIMIT,
				 "this user has reached the limit of %d programs starting at once; "
				 "try again",
				 LIMIT_STARTING_PER_USER);
	visitor->event = event_new(sessions->base, visitor->socket, EV_READ | EV_PERSIST,
				   on_readable, visitor);
	return visitor->event && !event_add(visitor->event, &patience) ? 0 : error_memory(error);
}

static void turn_away(int socket, const struct error *error)
{
	send_refusal(socket, error);
	close(socket);
}

static void adopt(void *context, int socket)
{
	struct visitor *visitor = calloc(1, sizeof(*visitor));
	struct door *door = context;
	struct error error;

	if (!visitor) {
		error_memory(&error);
		turn_away(socket, &error);
		return;
	}
	visitor->door = door;
	visitor->socket = socket;
	LIST_INSERT_HEAD(&door->visitors, visitor, link);
	if (welcome(visitor, &error) < 0)
		refuse(visitor, NULL, &error);
}

static int read_runtime(struct runtime *runtime, const char *folder, const char *name,
			struct error *error)
{
	AUTO_BUFFER struct buffer bytes = {.limit = MIB};
	char path[PATH_MAX];

	(void)snprintf(path, sizeof(path), "%s/%s", folder, name);
	if (file_read(path, &bytes, error) < 0)
		return -1;
	runtime->size = (uint32_t)bytes.size;
	runtime->file = file_sealed("smod-runtime", bytes.data, bytes.size, error);
	return runtime->file;
}

static int set_up(struct door *door, const struct session_settings *settings, struct error *error)
{
	struct listener_service service = {SOCK_SEQPACKET, adopt, turn_away, door};
	AUTO_FREE char *absolute = NULL;
	char path[PATH_MAX];

	if (read_runtime(&door->shared, settings->private_dir, backend->runtime, error) < 0 ||
	    read_runtime(&door->isolated, settings->private_dir, "smod-runtime-isolated", error) <
		    0)
		return -1;
	(void)snprintf(path, sizeof(path), "%s" BOOTSTRAP_SOCKET_SUFFIX, settings->socket_path);
	if (listener_clear_path(path, service.type, error) < 0)
		return -1;
	door->listener = listener_open(door->sessions->base, path, &service, error);
	if (!door->listener)
		return -1;
	/* For running programs, whose working directory may be any. */
	absolute = realpath(path, NULL);
	door->address.sun_family = AF_UNIX;
	if (absolute)
		strncpy(door->address.sun_path, absolute, sizeof(door->address.sun_path) - 1);
	return 0;
}

struct door *door_open(struct sessions *sessions, const struct session_settings *settings,
		       struct error *error)
{
	struct door *door = malloc(sizeof(*door));

	if (!door) {
		error_memory(error);
		return NULL;
	}
	*door = (struct door){.sessions = sessions, .shared.file = -1, .isolated.file = -1};
	if (set_up(door, settings, error) < 0) {
		door_close(door);
		return NULL;
	}
	return door;
}

void door_close(struct door *door)
{
	if (!door)
		return;
	if (door->listener)
		listener_close(door->listener);
	for (struct visitor *visitor = LIST_FIRST(&door->visitors), *next; visitor;
	     visitor = next) {
		next = LIST_NEXT(visitor, link);
		visitor_free(visitor);
	}
	close_and_clear(&door->shared.file);
	close_and_clear(&door->isolated.file);
	free(door);
}
