#include "common/varlink.h"

#include <string.h>
#include <sys/socket.h>

#include "common/json.h"

#define RECEIVE_SIZE (16 * KIB)

union control {
	struct cmsghdr header;
	char room[CMSG_SPACE(LIMIT_MESSAGE_DESCRIPTORS * sizeof(int))];
};

void message_free(struct message *message)
{
	json_decref(message->json);
	for (size_t i = 0; i < message->fd_count; i++)
		close_and_clear(&message->fds[i]);
	*message = (struct message){0};
}

static int too_many_descriptors(struct error *error)
{
	return error_set(error, ERROR_LIMIT,
			 "a message has more than %d descriptors, or its receiver has none free",
			 LIMIT_MESSAGE_DESCRIPTORS);
}

int message_attach(struct message *message, const char *field, int fd, struct error *error)
{
	json_int_t index = (json_int_t)message->fd_count;

	if (index == LIMIT_MESSAGE_DESCRIPTORS) {
		close(fd);
		return too_many_descriptors(error);
	}
	message->fds[message->fd_count++] = fd;
	if (json_object_set_new(message->json, field, json_integer(index)) < 0)
		return error_memory(error);
	return 0;
}

int message_attach_bytes(struct message *message, const char *field, const void *bytes, size_t size,
			 struct error *error)
{
	int fd = file_sealed(field, bytes, size, error);

	return fd < 0 ? -1 : message_attach(message, field, fd, error);
}

int message_fd(const struct message *message, const char *field, struct error *error)
{
	const json_t *value = json_object_get(message->json, field);
	json_int_t index = json_is_integer(value) ? json_integer_value(value) : -1;

	if (index < 0 || index >= (json_int_t)message->fd_count)
		return error_set(error, ERROR_INVALID,
				 "\"%s\" is not the index of a descriptor sent with the message",
				 field);
	return message->fds[index];
}

int message_map(const struct message *message, const char *field, size_t limit,
		struct mapping *mapping, struct error *error)
{
	int fd = message_fd(message, field, error);

	if (fd < 0)
		return -1;
	if (file_map_sealed(fd, limit, mapping, error) < 0)
		return error_prefix(error, "the %s", field);
	return 0;
}

void varlink_close(struct varlink *link)
{
	close_and_clear(&link->fd);
	while (link->arrived_count)
		close(link->arrived[--link->arrived_count].fd);
	buffer_free(&link->input);
	buffer_free(&link->output);
	message_free(&link->leaving);
}

/* False if any were lost. */
static bool keep_descriptors(struct varlink *link, struct msghdr *header)
{
	bool kept = !(header->msg_flags & MSG_CTRUNC);

	for (struct cmsghdr *part = CMSG_FIRSTHDR(header); part; part = CMSG_NXTHDR(header, part)) {
		if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS)
			continue;
		for (size_t at = 0; CMSG_LEN(at) < part->cmsg_len; at += sizeof(int)) {
			int fd;

			memcpy(&fd, CMSG_DATA(part) + at, sizeof(fd));
			if (link->arrived_count == COUNT_OF(link->arrived)) {
				close(fd);
				kept = false;
				continue;
			}
			link->arrived[link->arrived_count].fd = fd;
			link->arrived[link->arrived_count++].place = link->input.size - 1;
		}
	}
	return kept;
}

static enum varlink_progress receive_more(struct varlink *link, struct error *error)
{
	union control control;
	struct iovec bytes = {buffer_reserve(&link->input, RECEIVE_SIZE), RECEIVE_SIZE};
	struct msghdr header = {.msg_iov = &bytes,
				.msg_iovlen = 1,
				.msg_control = &control,
				.msg_controllen = link->ignores_descriptors ? 0 : sizeof(control)};
	ssize_t got;

	if (buffer_check(&link->input, error) < 0)
		return VARLINK_FAILED;
	got = TEMP_FAILURE_RETRY(recvmsg(link->fd, &header, MSG_CMSG_CLOEXEC));
	if (got == 0 || (got < 0 && errno == ECONNRESET))
		return VARLINK_CLOSED;
	if (got < 0)
		return errno == EAGAIN ? VARLINK_WAIT : error_system(error, "cannot receive");
	buffer_commit(&link->input, (size_t)got);
	if (!link->ignores_descriptors && !keep_descriptors(link, &header))
		return too_many_descriptors(error);
	return VARLINK_DONE;
}

/* Moves the first size bytes of input, NUL included, and their descriptors into a message. */
static int take_message(struct varlink *link, size_t size, struct message *message,
			struct error *error)
{
	size_t left = 0;

	if (link->arrived_count > LIMIT_MESSAGE_DESCRIPTORS &&
	    link->arrived[LIMIT_MESSAGE_DESCRIPTORS].place < size)
		return too_many_descriptors(error);
	for (size_t i = 0; i < link->arrived_count; i++) {
		if (link->arrived[i].place < size) {
			message->fds[message->fd_count++] = link->arrived[i].fd;
		} else {
			link->arrived[left] = link->arrived[i];
			link->arrived[left++].place -= size;
		}
	}
	link->arrived_count = left;

	message->json = parse_json(link->input.data, size - 1, error);
	buffer_consume(&link->input, size);
	link->scanned = 0;
	if (!message->json && error->kind != ERROR_INVALID)
		return -1;
	if (!json_is_object(message->json))
		return error_set(error, ERROR_INVALID, "a message is not a JSON object: %s",
				 message->json ? "it is an array" : error->text);
	return 0;
}

enum varlink_progress varlink_receive(struct varlink *link, struct message *message,
				      struct error *error)
{
	enum varlink_progress progress = VARLINK_DONE;

	while (progress == VARLINK_DONE) {
		link->scanned += strlen(buffer_text(&link->input) + link->scanned);
		if (link->scanned > link->message_limit)
			return error_set(error, ERROR_LIMIT,
					 "a message is larger than the limit of %zu bytes",
					 link->message_limit);
		if (link->scanned < link->input.size)
			return take_message(link, link->scanned + 1, message, error);
		progress = receive_more(link, error);
	}
	return progress;
}

static int append_json(const char *bytes, size_t size, void *output)
{
	buffer_add(output, bytes, size);
	return 0;
}

int varlink_queue(struct varlink *link, struct message *message, struct error *error)
{
	int dumped = json_dump_callback(message->json, append_json, &link->output, JSON_COMPACT);

	buffer_extend(&link->output, 1);
	if (dumped < 0 || link->output.failure) {
		buffer_free(&link->output);
		message_free(message);
		return error_memory(error);
	}
	json_decref(TAKE(message->json));
	link->leaving = *message;
	*message = (struct message){0};
	return 0;
}

enum varlink_progress varlink_flush(struct varlink *link, struct error *error)
{
	while (link->sent < link->output.size) {
		size_t fd_bytes = link->leaving.fd_count * sizeof(int);
		union control control = {.room = {0}};
		struct iovec bytes = {link->output.data + link->sent,
				      link->output.size - link->sent};
		struct msghdr header = {.msg_iov = &bytes, .msg_iovlen = 1};
		ssize_t sent;

		if (fd_bytes) {
			header.msg_control = &control;
			header.msg_controllen = CMSG_SPACE(fd_bytes);
			control.header.cmsg_len = CMSG_LEN(fd_bytes);
			control.header.cmsg_level = SOL_SOCKET;
			control.header.cmsg_type = SCM_RIGHTS;
			memcpy(CMSG_DATA(&control.header), link->leaving.fds, fd_bytes);
		}
		sent = TEMP_FAILURE_RETRY(sendmsg(link->fd, &header, MSG_NOSIGNAL));
		if (sent < 0 && (errno == EPIPE || errno == ECONNRESET))
			return VARLINK_CLOSED;
		if (sent < 0)
			return errno == EAGAIN ? VARLINK_WAIT : error_system(error, "cannot send");
		link->sent += (size_t)sent;
		message_free(&link->leaving);
	}
	buffer_free(&link->output);
	link->sent = 0;
	return VARLINK_DONE;
}

static const char *const error_names[] = {
	[ERROR_FAILED] = "Failed",   [ERROR_INVALID] = "Invalid",   [ERROR_NOT_FOUND] = "NotFound",
	[ERROR_DENIED] = "Denied",   [ERROR_CONFLICT] = "Conflict", [ERROR_LIMIT] = "LimitReached",
	[ERROR_DAMAGED] = "Damaged",
};

const char *varlink_error_name(enum error_kind kind)
{
	return error_names[kind];
}

enum error_kind varlink_error_kind(const char *qualified_name)
{
	static const char prefix[] = VARLINK_INTERFACE ".";

	if (strncmp(qualified_name, prefix, strlen(prefix)) != 0)
		return ERROR_FAILED;
	for (size_t kind = 0; kind < COUNT_OF(error_names); kind++) {
		if (strcmp(qualified_name + strlen(prefix), error_names[kind]) == 0)
			return (enum error_kind)kind;
	}
	return ERROR_FAILED;
}

int varlink_address(const char *path, struct sockaddr_un *address, struct error *error)
{
	size_t size = strlen(path) + 1;

	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	if (size > sizeof(address->sun_path))
		return error_set(error, ERROR_INVALID,
				 "the socket path %s is too long; choose one of at most %zu bytes",
				 path, sizeof(address->sun_path) - 1);
	memcpy(address->sun_path, path, size);
	return 0;
}
