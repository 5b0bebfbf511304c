/*
 * Varlink framing on a Unix socket: JSON objects, each ended by a NUL. Descriptors travel with
 * the message's bytes, and a field names one by its index.
 */
#ifndef COMMON_VARLINK_H
#define COMMON_VARLINK_H

#include <jansson.h>
#include <stdbool.h>
#include <sys/un.h>

#include "common/bounds.h"
#include "common/buffer.h"
#include "common/error.h"
#include "common/file.h"

#define VARLINK_INTERFACE "org.secmodule"
#define VARLINK_DEFAULT_SOCKET "/run/smod/smodd.sock"

/* Owns its JSON and its descriptors. All zeros is an empty one. */
struct message {
	json_t *json;
	int fds[LIMIT_MESSAGE_DESCRIPTORS];
	size_t fd_count;
};

#define AUTO_MESSAGE CLEANUP(message_free)

void message_free(struct message *message);

/* Adds a descriptor under a field. Takes it over, even on failure. */
int message_attach(struct message *message, const char *field, int fd, struct error *error);

/* The same with a sealed memory file that holds these bytes. */
int message_attach_bytes(struct message *message, const char *field, const void *bytes, size_t size,
			 struct error *error);

/* The descriptor that a field names, which stays the message's. */
int message_fd(const struct message *message, const char *field, struct error *error);

/* Maps the sealed memory file that a field names. The mapping outlasts the message. */
int message_map(const struct message *message, const char *field, size_t limit,
		struct mapping *mapping, struct error *error);

/* One end of a connection. Set fd and message_limit, and zero the rest. */
struct varlink {
	int fd;
	size_t message_limit;
	bool ignores_descriptors; /* lets the kernel discard those that arrive */

	struct buffer input;
	size_t scanned; /* input before this holds no NUL */
	struct {
		int fd;
		size_t place; /* in input, of the last byte that came with it */
	} arrived[2 * LIMIT_MESSAGE_DESCRIPTORS];
	size_t arrived_count;

	struct buffer output;
	size_t sent;
	struct message leaving; /* the descriptors that go with the next byte */
};

enum varlink_progress {
	VARLINK_FAILED = -1,
	VARLINK_DONE,
	VARLINK_WAIT, /* the socket would block, or timed out */
	VARLINK_CLOSED,
};

void varlink_close(struct varlink *link);

/* Reads up to one whole message into an empty one. */
enum varlink_progress varlink_receive(struct varlink *link, struct message *message,
				      struct error *error);

/* Turns a message into output, and empties it. Earlier output must have been flushed. */
int varlink_queue(struct varlink *link, struct message *message, struct error *error);

enum varlink_progress varlink_flush(struct varlink *link, struct error *error);

/* The Varlink error for a kind, without the interface, and back. */
const char *varlink_error_name(enum error_kind kind);
enum error_kind varlink_error_kind(const char *qualified_name);

int varlink_address(const char *path, struct sockaddr_un *address, struct error *error);

#endif
