#include "smodd/server.h"

#include <event2/event.h>
#include <sys/resource.h>

#include "smodd/recorder.h"
#include "smodd/request.h"

struct connection {
	LIST_ENTRY(connection) entry;
	struct server *server;
	struct varlink link;
	struct caller caller;
	struct event *event;
	time_t deadline;	 /* for the request or the reply that is under way */
	struct request *request; /* in hand, or NULL */
};

struct server {
	struct daemon *daemon;
	LIST_HEAD(, connection) connections;
	size_t count;
	size_t most, most_per_user;
};

static void on_event(evutil_socket_t fd, short events, void *argument);

static void drop(struct connection *connection)
{
	if (connection->request)
		request_cancel(connection->request);
	if (connection->event)
		event_free(connection->event);
	LIST_REMOVE(connection, entry);
	connection->server->count--;
	varlink_close(&connection->link);
	caller_free(&connection->caller);
	free(connection);
}

static time_t seconds_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec;
}

/* Waits for the socket until the deadline, if there is one. Drops the connection if it can't. */
static void watch(struct connection *connection, short events)
{
	struct timeval left = {.tv_sec = connection->deadline - seconds_now()};

	event_del(connection->event);
	event_assign(connection->event, connection->server->daemon->base, connection->link.fd,
		     events, on_event, connection);
	if ((connection->deadline && left.tv_sec <= 0) ||
	    event_add(connection->event, connection->deadline ? &left : NULL) < 0)
		drop(connection);
}

static void await_request(struct connection *connection)
{
	connection->deadline = seconds_now() + LIMIT_IDLE_SECONDS;
	/* A request that came with the last one is taken on the loop's next turn. */
	watch(connection, connection->link.input.size ? EV_WRITE : EV_READ);
}

static void send_reply(struct connection *connection)
{
	struct error error;
	enum varlink_progress progress = varlink_flush(&connection->link, &error);

	if (progress == VARLINK_DONE)
		await_request(connection);
	else if (progress == VARLINK_WAIT)
		watch(connection, EV_WRITE);
	else
		drop(connection);
}

static void on_reply(void *context, struct message *reply)
{
	struct connection *connection = context;
	struct error error;

	connection->request = NULL;
	connection->deadline = seconds_now() + LIMIT_IDLE_SECONDS;
	if (reply && varlink_queue(&connection->link, reply, &error) < 0)
		drop(connection);
	else
		send_reply(connection);
}

static void on_parked(void *context, bool parked)
{
	struct connection *connection = context;

	/* The caller has nothing to send while it waits, so a readable socket means it has gone. */
	connection->deadline = 0;
	if (parked)
		watch(connection, EV_READ);
	else
		event_del(connection->event);
}

/* One try only: a caller that does not read is not waited for. */
static void say_goodbye(struct varlink *link, const struct error *why)
{
	struct message reply = {.json = request_error_json(why)};
	struct error ignored;

	if (varlink_queue(link, &reply, &ignored) == 0)
		varlink_flush(link, &ignored);
}

static void receive_request(struct connection *connection)
{
	static const struct request_hooks hooks = {on_reply, on_parked};
	AUTO_MESSAGE struct message call = {0};
	struct error error;
	enum varlink_progress progress = varlink_receive(&connection->link, &call, &error);

	if (progress == VARLINK_WAIT) {
		watch(connection, EV_READ);
		return;
	}
	if (progress == VARLINK_DONE)
		connection->request = request_new(connection->server->daemon, &connection->caller,
						  &hooks, connection, &error);
	if (connection->request) {
		request_start(connection->request, &call);
		return;
	}
	if (progress != VARLINK_CLOSED)
		say_goodbye(&connection->link, &error);
	drop(connection);
}

static void on_event(evutil_socket_t fd, short events, void *argument)
{
	struct connection *connection = argument;

	(void)fd;
	if ((events & EV_TIMEOUT) || connection->request)
		drop(connection);
	else if (connection->link.output.size)
		send_reply(connection);
	else
		receive_request(connection);
}

static int check_room(const struct server *server, const struct caller *caller, struct error *error)
{
	const struct connection *other;
	size_t own = 0;

	if (caller->rank == RANK_NONE)
		return error_set(error, ERROR_DENIED,
				 "this daemon serves only user %u, who runs it", geteuid());
	/* An administrator must get through to put an end to a flood. */
	if (caller->rank >= RANK_ADMIN)
		return 0;
	LIST_FOREACH (other, &server->connections, entry)
		own += other->caller.subject.uid == caller->subject.uid;
	if (own > server->most_per_user)
		return error_set(
			error, ERROR_LIMIT,
			"user %u has reached the limit of %zu connections to the daemon; close some",
			caller->subject.uid, server->most_per_user);
	if (server->count > server->most)
		return error_set(
			error, ERROR_LIMIT,
			"the daemon has reached its limit of %zu connections; try again later",
			server->most);
	return 0;
}

static int welcome(struct connection *connection, struct error *error)
{
	struct daemon *daemon = connection->server->daemon;
	struct caller *caller = &connection->caller;

	if (caller_identify(caller, connection->link.fd, &daemon->settings, error) < 0)
		return -1;
	if (check_room(connection->server, caller, error) < 0) {
		recorder_event(daemon->recorder, &(struct audit_record){.event = "refuse",
									.uid = caller->subject.uid,
									.pid = caller->pid,
									.detail = error->text});
		return -1;
	}
	/* Only administrators' methods take descriptors, so nobody else can make us hold any. */
	connection->link.ignores_descriptors = caller->rank < RANK_ADMIN;
	connection->event = event_new(daemon->base, -1, 0, on_event, connection);
	return connection->event ? 0 : error_memory(error);
}

void server_turn_away(int fd, const struct error *why)
{
	struct varlink link = {.fd = fd};

	say_goodbye(&link, why);
	varlink_close(&link);
}

void server_adopt(struct server *server, int fd)
{
	struct connection *connection = calloc(1, sizeof(*connection));
	struct error error;

	if (!connection) {
		error_memory(&error);
		server_turn_away(fd, &error);
		return;
	}
	connection->server = server;
	connection->link = (struct varlink){.fd = fd, .message_limit = LIMIT_REQUEST_SIZE};
	LIST_INSERT_HEAD(&server->connections, connection, entry);
	server->count++;
	if (welcome(connection, &error) < 0) {
		say_goodbye(&connection->link, &error);
		drop(connection);
		return;
	}
	await_request(connection);
}

size_t server_connection_count(const struct server *server)
{
	return server->count;
}

struct server *server_new(struct daemon *daemon)
{
	struct server *server = calloc(1, sizeof(*server));
	struct rlimit files;

	if (!server)
		return NULL;
	server->daemon = daemon;
	server->most = LIMIT_CONNECTIONS;
	server->most_per_user = LIMIT_CONNECTIONS_PER_USER;
	/* Under a low limit on descriptors, leave most for programs and for other users. */
	if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur / 4 < server->most)
		server->most = files.rlim_cur / 4;
	if (server->most / 2 < server->most_per_user)
		server->most_per_user = server->most / 2;
	return server;
}

void server_free(struct server *server)
{
	struct connection *next;

	if (!server)
		return;
	for (struct connection *each = LIST_FIRST(&server->connections); each; each = next) {
		next = LIST_NEXT(each, entry);
		drop(each);
	}
	free(server);
}
