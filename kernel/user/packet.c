#include "kernel/user/packet.h"

#include <sys/socket.h>

union control {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(int) * PACKET_FILES_MAX) + CMSG_SPACE(sizeof(struct ucred))];
};

int packet_send(int socket, const void *message, size_t size, const int *files, size_t file_count)
{
	struct iovec data = {(void *)message, size};
	struct msghdr header = {.msg_iov = &data, .msg_iovlen = 1};
	union control control;
	long result;

	if (file_count > PACKET_FILES_MAX)
		return -EMSGSIZE;
	if (file_count) {
		header.msg_control = &control;
		header.msg_controllen = CMSG_SPACE(sizeof(int) * file_count);
		memset(&control, 0, header.msg_controllen);
		control.header.cmsg_len = CMSG_LEN(sizeof(int) * file_count);
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(CMSG_DATA(&control.header), files, sizeof(int) * file_count);
	}
	do
		result = SYS(sendmsg, socket, &header, MSG_NOSIGNAL);
	while (result == -EINTR);
	return result < 0 ? (int)result : 0;
}

/* Returns false if there were more files than fit. */
static bool take_control(const union control *control, size_t size, struct packet_files *files)
{
	bool whole = true;

	for (size_t at = 0; at + sizeof(struct cmsghdr) <= size;) {
		const struct cmsghdr *part = (const struct cmsghdr *)(control->bytes + at);
		const int *data = (const int *)CMSG_DATA(part);
		size_t count = (part->cmsg_len - CMSG_LEN(0)) / sizeof(int);

		if (part->cmsg_type == SCM_CREDENTIALS)
			files->sender = ((const struct ucred *)data)->pid;
		for (size_t i = 0; part->cmsg_type == SCM_RIGHTS && i < count; i++) {
			if (files->count < PACKET_FILES_MAX) {
				files->file[files->count++] = data[i];
			} else {
				SYS(close, data[i]);
				whole = false;
			}
		}
		at += CMSG_ALIGN(part->cmsg_len);
	}
	return whole;
}

long packet_receive(int socket, void *message, size_t size, struct packet_files *files)
{
	union control control = {0};
	struct iovec data = {message, size};
	struct msghdr header = {
		.msg_iov = &data,
		.msg_iovlen = 1,
		.msg_control = &control,
		.msg_controllen = sizeof(control),
	};
	long result;

	files->count = 0;
	files->sender = 0;
	do
		result = SYS(recvmsg, socket, &header, MSG_CMSG_CLOEXEC);
	while (result == -EINTR);
	if (result < 0)
		return result;
	if (!take_control(&control, header.msg_controllen, files) ||
	    header.msg_flags & (MSG_TRUNC | MSG_CTRUNC))
		result = -EMSGSIZE;
	if (result <= 0)
		packet_close_files(files);
	return result;
}

void packet_close_files(struct packet_files *files)
{
	while (files->count)
		SYS(close, files->file[--files->count]);
}
