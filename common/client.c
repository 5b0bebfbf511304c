#include "common/client.h"

#include <poll.h>
#include <sys/socket.h>

struct client {
	struct varlink link;
	unsigned timeout_seconds;
};

const char *client_socket_path(void)
{
	const char *path = secure_getenv("SMOD_SOCKET");

	return path && *path ? path : VARLINK_DEFAULT_SOCKET;
}

struct client *client_new(unsigned timeout_seconds, struct error *error)
{
	struct client *client = malloc(sizeof(*client));

	if (!client) {
		error_memory(error);
		return NULL;
	}
	*client = (struct client){.link.fd = -1, .timeout_seconds = timeout_seconds};
	return client;
}

void client_free(struct client *client)
{
	if (client)
		varlink_close(&client->link);
	free(client);
}

static int check_daemon(int fd, struct error *error)
{
	struct ucred daemon;
	socklen_t size = sizeof(daemon);

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &daemon, &size) < 0)
		return error_system(error, "cannot identify the daemon");
	if (daemon.uid != 0 && daemon.uid != geteuid())
		return error_set(
			error, ERROR_FAILED,
			"the daemon at %s is run by user %u, who is neither root nor you; check SMOD_SOCKET",
			client_socket_path(), daemon.uid);
	return 0;
}

static int connect_if_needed(struct client *client, struct error *error)
{
	struct pollfd old = {.fd = client->link.fd, .events = POLLIN};
	struct timeval timeout = {.tv_sec = client->timeout_seconds};
	struct sockaddr_un address;
	AUTO_CLOSE int fd = -1;

	/* Between calls, only a hang-up makes the socket readable. */
	if (old.fd >= 0 && poll(&old, 1, 0) == 0)
		return 0;
	varlink_close(&client->link);
	if (varlink_address(client_socket_path(), &address, error) < 0)
		return -1;
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) < 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) < 0)
		return error_system(error, "cannot make a socket");
	if (connect(fd, (struct sockaddr *)&address, sizeof(address)) < 0) {
		error_system(error, "cannot reach the daemon at %s", address.sun_path);
		return error_set(error, ERROR_FAILED, "%s; start smodd, or set SMOD_SOCKET",
				 error->text);
	}
	if (check_daemon(fd, error) < 0)
		return -1;
	client->link = (struct varlink){.fd = take_fd(&fd), .message_limit = LIMIT_REPLY_SIZE};
	return 0;
}

/* Reports a call that broke off, and drops the connection, which is now out of step. */
static int broke_off(struct client *client, enum varlink_progress progress, struct error *error)
{
	varlink_close(&client->link);
	if (progress == VARLINK_WAIT)
		return error_set(
			error, ERROR_FAILED,
			"the daemon at %s did not answer within %u seconds; see whether smodd is stuck",
			client_socket_path(), client->timeout_seconds);
	if (progress == VARLINK_CLOSED)
		return error_set(error, ERROR_FAILED,
				 "the daemon at %s hung up before it answered; see smodd's log",
				 client_socket_path());
	return error_set(error, ERROR_FAILED, "the daemon at %s: %s", client_socket_path(),
			 error->text);
}

static int send_call(struct client *client, const char *method, struct message *request,
		     struct error *error)
{
	enum varlink_progress progress;

	request->json = json_pack("{s:s+,s:o}", "method", VARLINK_INTERFACE ".", method,
				  "parameters", request->json);
	if (connect_if_needed(client, error) < 0) {
		message_free(request);
		return -1;
	}
	if (varlink_queue(&client->link, request, error) < 0)
		return -1;
	progress = varlink_flush(&client->link, error);
	/* A daemon that hangs up at once has left its reason to be read. */
	if (progress == VARLINK_DONE || progress == VARLINK_CLOSED)
		return 0;
	return broke_off(client, progress, error);
}

static int report_refusal(const char *name, const json_t *parameters, struct error *error)
{
	const char *text = json_string_value(json_object_get(parameters, "message"));
	AUTO_FREE char *details = NULL;

	if (text)
		return error_set(error, varlink_error_kind(name), "%s", text);
	details = json_dumps(parameters, JSON_COMPACT);
	return error_set(error, ERROR_FAILED,
			 "the daemon answered %s %s; is it older than this command?", name,
			 details ? details : "");
}

static int receive_reply(struct client *client, struct message *reply, struct error *error)
{
	enum varlink_progress progress = varlink_receive(&client->link, reply, error);
	json_auto_t *envelope = TAKE(reply->json);
	json_t *parameters = json_object_get(envelope, "parameters");
	const char *refusal = json_string_value(json_object_get(envelope, "error"));

	if (progress != VARLINK_DONE)
		return broke_off(client, progress, error);
	if (refusal)
		return report_refusal(refusal, parameters, error);
	reply->json = parameters ? json_incref(parameters) : json_object();
	return reply->json ? 0 : error_memory(error);
}

int client_call(struct client *client, const char *method, struct message *request,
		struct message *reply, struct error *error)
{
	if (send_call(client, method, request, error) < 0)
		return -1;
	return receive_reply(client, reply, error);
}

json_t *client_ask(struct client *client, const char *method, json_t *parameters,
		   struct error *error)
{
	struct message request = {.json = parameters};
	AUTO_MESSAGE struct message reply = {0};

	return client_call(client, method, &request, &reply, error) < 0 ? NULL : TAKE(reply.json);
}
