/* Sends the input to a real daemon's handlers over a socket, as an administrator. */
#include <event2/event.h>
#include <string.h>
#include <sys/socket.h>

#include "certs/secret.h"
#include "common/format.h"
#include "common/varlink.h"
#include "smodd/server.h"
#include "smodd/worker.h"
#include "tests/fuzz/fuzz.h"

/*
 * An input is messages for the socket, and then, each after this byte, the contents of the
 * descriptors that go with the first message.
 */
#define SEPARATOR 0xff

static struct daemon *smodd;

static void require(bool condition)
{
	if (!condition)
		abort();
}

/* OpenSSL frees what a thread has used only when the thread ends. */
static void stop(void)
{
	daemon_close(smodd);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	static struct settings settings = {
		.socket_path = "unused", .admin_gid = NO_ADMIN_GROUP, .audit_limit = 100};
	struct error error;

	(void)argc;
	(void)argv;
	require(getenv("TMPDIR"));
	secret_init();
	settings.host.state_dir = format_string("%s/state", getenv("TMPDIR"));
	smodd = daemon_open(&settings, &error);
	require(smodd && atexit(stop) == 0);
	return 0;
}

static size_t piece_size(const uint8_t *data, size_t size)
{
	const uint8_t *end = memchr(data, SEPARATOR, size);

	return end ? (size_t)(end - data) : size;
}

static void prepare(struct varlink *link, const uint8_t *data, size_t size)
{
	size_t at = piece_size(data, size);
	struct error error;

	buffer_add(&link->output, data, at);
	while (at < size && link->leaving.fd_count < LIMIT_MESSAGE_DESCRIPTORS) {
		size_t piece = piece_size(data + at + 1, size - at - 1);
		int fd = file_sealed("part", data + at + 1, piece, &error);

		require(fd >= 0);
		link->leaving.fds[link->leaving.fd_count++] = fd;
		at += piece + 1;
	}
}

/* Whatever comes back must be a reply or an error, and nothing else. */
static void check_replies(struct varlink *link)
{
	enum varlink_progress progress = VARLINK_DONE;

	while (progress == VARLINK_DONE) {
		AUTO_MESSAGE struct message reply = {0};
		struct error error;

		progress = varlink_receive(link, &reply, &error);
		require(progress != VARLINK_FAILED);
		require(progress != VARLINK_DONE ||
			json_is_object(json_object_get(reply.json, "parameters")));
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct varlink link = {.message_limit = LIMIT_REPLY_SIZE};
	struct error error;
	int pair[2];

	require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair) == 0);
	link.fd = pair[0];
	prepare(&link, data, size);
	varlink_flush(&link, &error);
	shutdown(link.fd, SHUT_WR);

	server_adopt(smodd->server, pair[1]);
	while (server_connection_count(smodd->server)) {
		event_base_loop(smodd->base, EVLOOP_NONBLOCK);
		workers_drain(smodd->workers);
		check_replies(&link);
	}
	varlink_close(&link);
	return 0;
}
