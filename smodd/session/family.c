#include "smodd/session/family.h"

#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>

#include "common/bounds.h"
#include "common/cleanup.h"
#include "common/log.h"
#include "kernel/backend.h"
#include "smodd/session/launch.h"
#include "smodd/session/place.h"
#include "smodd/session/reports.h"

/* How many of one handle's messages are read before others get a turn. */
#define MESSAGES_AT_ONCE 64
#define CROWD 100

static const struct timeval retry_delay = {.tv_usec = 100000};

static void on_readable(evutil_socket_t socket, short what, void *context);

/* Takes the socket, also when it fails. */
static struct member *member_new(struct family *family, int socket)
{
	struct member *member = calloc(1, sizeof(*member));

	if (member)
		member->event = event_new(family->sessions->base, socket, EV_READ | EV_PERSIST,
					  on_readable, member);
	if (!member || !member->event || event_add(member->event, NULL) < 0) {
		if (member && member->event)
			event_free(member->event);
		free(member);
		close(socket);
		errno = ENOMEM;
		return NULL;
	}
	member->family = family;
	LIST_INSERT_HEAD(&family->members, member, link);
	return member;
}

static void member_free(struct member *member)
{
	int socket = event_get_fd(member->event);

	member->family->running -= member->handle != 0;
	questions_forget(member->family->sessions->daemon->questions, socket);
	LIST_REMOVE(member, link);
	event_free(member->event);
	close(socket);
	free(member);
}

void family_leave(struct family *family)
{
	for (struct member *member = LIST_FIRST(&family->members), *next; member; member = next) {
		next = LIST_NEXT(member, link);
		member_free(member);
	}
	gather_cancel(&family->gather);
	event_free(family->retry);
	record_close(&family->files);
	LIST_REMOVE(family, link);
	free(family);
}

static void end(struct family *family, const struct admission *module, const struct error *error)
{
	struct session_record *record = family->files.record;
	struct smod_board *board = &record->board;
	const struct member *member;
	pid_t client = 0;

	(void)snprintf(board->reason, sizeof(board->reason), "%s", error->text);
	__atomic_store_n(&board->status,
			 error->kind == ERROR_DENIED ? EXIT_DENIED : EXIT_NO_SESSION,
			 __ATOMIC_RELEASE);
	__atomic_add_fetch(&board->generation, 1, __ATOMIC_SEQ_CST);
	kill(-record->group, SIGKILL);
	gather_cancel(&family->gather);
	LIST_FOREACH (member, &family->members, link)
		client = member->handle ? member->client : client;
	admit_audit(family->sessions->daemon, "end", record->uid, client, module, UINT32_MAX, 0,
		    error->text);
}

static void send_rulings(void *context, const int *files, const struct error *error)
{
	struct family *family = context;
	const struct session_record *record = family->files.record;
	struct uplink_message message = {UPLINK_RULINGS, .generation = record->board.generation};
	struct member *member;

	if (error) {
		end(family, &record->modules[0], error);
		return;
	}
	LIST_FOREACH (member, &family->members, link) {
		int socket = event_get_fd(member->event);

		if (!member->handle || member->generation == message.generation)
			continue;
		member->generation = message.generation;
		/* A handle that is not reading links again when it wakes, and is told then. */
		if (packet_send(socket, &message, sizeof(message), files,
				(size_t)record->module_count * MODULE_FILES) < 0)
			shutdown(socket, SHUT_RDWR);
	}
}

static void fetch_rulings(struct family *family)
{
	gather_start(&family->gather, family->sessions->daemon, family->files.record, send_rulings,
		     family);
}

static void post_syscall_rule(struct session_record *record)
{
	uint8_t blocks = 0;

	for (uint32_t i = 0; i < record->module_count && !blocks; i++) {
		blocks = record->modules[i].blocks_program_syscalls != 0;
		if (blocks)
			record->board.blocking_module = (uint8_t)i;
	}
	__atomic_store_n(&record->board.blocks_syscalls, blocks, __ATOMIC_RELEASE);
}

void family_review(struct family *family)
{
	struct session_record *record = family->files.record;
	struct ruling_subject subject = record_subject(record);
	bool changed = false;

	if (record->board.status)
		return;
	for (uint32_t i = 0; i < record->module_count; i++) {
		struct admission now = record->modules[i];
		struct error error;

		if (admit_check(family->sessions->daemon, &subject, &now, &error) < 0) {
			end(family, &record->modules[i], &error);
			return;
		}
		if (admit_is_same(&now, &record->modules[i]))
			continue;
		/* First, so that a daemon killed in between is followed by another review. */
		__atomic_add_fetch(&record->board.generation, 1, __ATOMIC_SEQ_CST);
		now.version = record->modules[i].version;
		record->modules[i] = now;
		changed = true;
	}
	post_syscall_rule(record);
	if (changed)
		fetch_rulings(family);
}

/* A handle could claim any pid, so the user counts too. Root's programs may change theirs. */
struct family *family_of(struct sessions *sessions, pid_t client, uid_t uid)
{
	const struct member *member;
	struct family *family;

	LIST_FOREACH (family, &sessions->families, link) {
		const struct session_record *record = family->files.record;

		if (record->modules[0].isolated || (record->uid != uid && record->uid != 0))
			continue;
		LIST_FOREACH (member, &family->members, link)
			if (member->handle && member->client == client)
				return family;
	}
	return NULL;
}

int family_extend(struct family *family, struct admission *module, struct error *error)
{
	struct session_record *record = family->files.record;
	struct ruling_subject subject = record_subject(record);
	uint32_t number;

	if (record->board.status)
		return error_set(error,
				 record->board.status == EXIT_DENIED ? ERROR_DENIED : ERROR_FAILED,
				 "%s", record->board.reason);
	/* Another process of the family may have loaded it. */
	for (number = 0; number < record->module_count; number++)
		if (memcmp(record->modules[number].digest, module->digest,
			   sizeof(module->digest)) == 0 &&
		    strcmp(record->modules[number].name, module->name) == 0 &&
		    strcmp(record->modules[number].policy, module->policy) == 0)
			return (int)number;
	if (number == PROGRAM_MODULES_MAX)
		return error_set(error, ERROR_LIMIT, "%s@%u: a program can have at most %d modules",
				 module->name, module->version, PROGRAM_MODULES_MAX);
	module->ruling_serial = module->seat = 0;
	if (admit_check(family->sessions->daemon, &subject, module, error) < 0)
		return -1;
	if (record_grow(&family->files, module) < 0)
		return error_system(error, "smodd cannot add a module to the session");
	__atomic_add_fetch(&record->board.generation, 1, __ATOMIC_SEQ_CST);
	record->modules[number] = *module;
	__atomic_add_fetch(&record->module_count, 1, __ATOMIC_RELEASE);
	fetch_rulings(family);
	return (int)number;
}

static void greet(struct member *member, const struct uplink_message *hello, pid_t handle)
{
	struct family *family = member->family;
	const struct session_record *record = family->files.record;

	member->handle = handle;
	member->client = hello->pid;
	member->generation = hello->generation;
	family->running++;
	if (record->board.status)
		kill(-record->group, SIGKILL);
	else if (sessions_of_user(family->sessions, record->uid) > LIMIT_SESSIONS_PER_USER)
		kill(handle, SIGKILL);
	else if (hello->generation != record->board.generation && !family->gather)
		fetch_rulings(family);
}

static void audit_own_syscall(const struct member *member, uint32_t number)
{
	const struct session_record *record = member->family->files.record;
	char reason[64];

	(void)snprintf(reason, sizeof(reason), "system call %u, made by the program itself",
		       number);
	admit_audit(member->family->sessions->daemon, "deny", record->uid, member->client,
		    &record->modules[record->board.blocking_module], UINT32_MAX, 0, reason);
}

/* A program that subverts its handle can send anything, so nothing here reaches past it. */
static void hear(struct member *member, const struct uplink_question *whole, pid_t sender)
{
	const struct uplink_message *message = &whole->head;
	const struct asker asker = {event_get_fd(member->event), member->client,
				    member->family->files.record};

	if (message->kind == UPLINK_HELLO && !member->handle && sender > 0 && message->pid > 0)
		greet(member, message, sender);
	if (message->kind == UPLINK_OWN_SYSCALL)
		audit_own_syscall(member, message->function);
	reports_hear(member->family->sessions->daemon, &asker, whole);
}

/* Returns false once the link has closed. */
static bool listen_to(struct member *member)
{
	for (int i = 0; i < MESSAGES_AT_ONCE; i++) {
		struct uplink_question message = {0};
		struct packet_files files;
		long size = packet_receive(event_get_fd(member->event), &message, sizeof(message),
					   &files);

		packet_close_files(&files);
		if (size > 0)
			hear(member, &message, files.sender);
		/* A reset comes before the last words of a handle that left ours unread. */
		else if (size != -ECONNRESET)
			return size == -EAGAIN;
	}
	return true;
}

static void finish(struct family *family)
{
	const struct session_record *record = family->files.record;
	struct sessions *sessions = family->sessions;
	struct member *member;

	/* A socket's buffer holds a few hundred messages. */
	LIST_FOREACH (member, &family->members, link)
		for (int i = 0; i < 16 && listen_to(member); i++)
			;
	for (uint32_t i = 0; i < record->module_count; i++) {
		AUTO_FREE struct call_count *counts =
			calloc(record->modules[i].function_count + 1UL, sizeof(*counts));

		if (!counts)
			continue;
		record_add_counts(&family->files, i, counts);
		admit_add_counts(sessions->daemon, &record->modules[i], counts);
	}
	record_remove(&family->files);
	family_leave(family);
	/* A crowd leaves many small holes, which free() keeps. */
	if (++sessions->ended >= CROWD && LIST_EMPTY(&sessions->families)) {
		sessions->ended = 0;
		malloc_trim(0);
	}
}

/* Puts a connection at the listener, for the next handle. False if the family has ended. */
static bool wait_for_next(struct family *family)
{
	int socket = record_connect(&family->files);

	if (socket < 0 && errno == ECONNREFUSED)
		return false;
	if (socket < 0 || !member_new(family, socket))
		evtimer_add(family->retry, &retry_delay);
	return true;
}

static void on_retry(evutil_socket_t socket, short what, void *context)
{
	(void)socket;
	(void)what;
	if (!wait_for_next(context))
		finish(context);
}

static void on_readable(evutil_socket_t socket, short what, void *context)
{
	struct member *member = context;
	struct family *family = member->family;
	bool waited = !member->handle, open = listen_to(member);
	bool needs_next = waited && (member->handle || !open);

	(void)socket;
	(void)what;
	if (!open)
		member_free(member);
	if (!needs_next || wait_for_next(family))
		return;
	/* The group has only just emptied, unless a handle closed the listener to hide. */
	kill(-family->files.record->group, SIGKILL);
	finish(family);
}

/* Takes the files, also when it fails. */
static struct family *family_new(struct sessions *sessions, struct record_files *files,
				 struct error *error)
{
	struct family *family = calloc(1, sizeof(*family));

	if (family)
		family->retry = evtimer_new(sessions->base, on_retry, family);
	if (!family || !family->retry) {
		error_system(error, "smodd cannot keep a session");
		record_close(files);
		free(family);
		return NULL;
	}
	family->sessions = sessions;
	family->files = *files;
	LIST_INSERT_HEAD(&sessions->families, family, link);
	return family;
}

int family_adopt(struct sessions *sessions, const char *name, struct error *error)
{
	struct record_files files;
	int found = record_open(&files, sessions->folder, name, error);
	struct family *family;

	if (found <= 0)
		return found;
	family = family_new(sessions, &files, error);
	if (family && !wait_for_next(family))
		finish(family);
	return family ? 0 : -1;
}

static int make_memory(const struct session_record *record, pid_t client, int *start,
		       struct error *error)
{
	int images[PROGRAM_MODULES_MAX], memory;

	for (uint32_t i = 0; i < record->module_count; i++)
		images[i] = start[START_FILES + i * MODULE_FILES + MODULE_IMAGE];
	/* An isolated handle shares only a memory file, on any backend. */
	memory = (record->modules[0].isolated ? &backend_user : backend)
			 ->start_session(client, record->group, images, record->module_count);
	if (memory == -EDQUOT)
		return error_set(error, ERROR_LIMIT,
				 "this user has reached smod.ko's max_sessions; end some programs");
	if (memory < 0) {
		errno = -memory;
		return error_system(error, "smodd cannot start a session");
	}
	start[START_MEMORY] = memory;
	return 0;
}

/* Makes the control socket, and sends the handle its part. */
static int brief(int link, int *start, const struct uplink_message *message, size_t count,
		 int *started)
{
	int control[2];

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, control) < 0)
		return -1;
	start[START_CONTROL] = control[0];
	started[STARTED_CONTROL] = control[1];
	errno = -packet_send(link, message, sizeof(*message), start, count);
	if (errno)
		return -1;
	started[STARTED_MEMORY] = take_fd(&start[START_MEMORY]);
	started[STARTED_BOARD] = take_fd(&start[START_BOARD]);
	started[STARTED_FILL] = fcntl(start[START_FILL], F_DUPFD_CLOEXEC, 0);
	return started[STARTED_FILL];
}

static int enrol(struct sessions *sessions, struct record_files *files, int *link, pid_t client,
		 struct error *error)
{
	struct family *family = family_new(sessions, files, error);
	struct member *member = family ? member_new(family, take_fd(link)) : NULL;

	if (member) {
		member->handle = family->files.record->group;
		member->client = client;
		member->generation = family->files.record->board.generation;
		family->running++;
	}
	if (family)
		on_retry(-1, 0, family);
	else
		record_remove(files);
	return member ? 0 : error_set(error, ERROR_FAILED, "smodd is out of memory");
}

int family_start(struct sessions *sessions, struct session_record *record, pid_t client,
		 const int *module_files, int started[STARTED_FILES], struct error *error)
{
	struct uplink_message message = {UPLINK_START, client, .generation = 1};
	size_t module_file_count = (size_t)record->module_count * MODULE_FILES;
	int start[START_FILES + PROGRAM_MODULES_MAX * MODULE_FILES];
	AUTO_CLOSE int link = launcher_take(sessions->launcher, record->modules[0].isolated,
					    &record->group, error);
	struct record_files files;
	int result;

	if (link < 0)
		return -1;
	place_handle(sessions->daemon, record->group, client);
	record->magic = RECORD_MAGIC;
	record->board.generation = message.generation;
	post_syscall_rule(record);
	memset(start, -1, START_FILES * sizeof(start[0]));
	memcpy(start + START_FILES, module_files, module_file_count * sizeof(start[0]));
	start[START_FILL] = sessions->fill;

	result = make_memory(record, client, start, error);
	if (!result)
		result = record_create(&files, sessions->folder, record, start, error);
	if (!result && brief(link, start, &message, START_FILES + module_file_count, started) < 0) {
		result = error_system(error, "smodd cannot start a handle");
		record_remove(&files);
		record_close(&files);
	}
	start[START_FILL] = -1;
	for (int i = 0; i < START_FILES; i++)
		close_and_clear(&start[i]);
	return result ? -1 : enrol(sessions, &files, &link, client, error);
}
