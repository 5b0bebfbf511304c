/*
 * Fetches a client runtime from the daemon, for either bootstrap. This stays in programs for as
 * long as they live, so it does as little as it can, and calls nothing outside this file.
 */
#ifndef BOOTSTRAP_FETCH_H
#define BOOTSTRAP_FETCH_H

#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/un.h>

#include "kernel/bare.h"
#include "kernel/bootstrap.h"

#define ANSWER_SECONDS 10

static size_t length_of(const char *text)
{
	size_t length = 0;

	while (text[length])
		length++;
	return length;
}

static noreturn void stop(int status, const char *before, const char *path, const char *after)
{
	struct iovec line[] = {
		{(void *)"smod: ", 6},
		{(void *)before, length_of(before)},
		{(void *)path, length_of(path)},
		{(void *)after, length_of(after)},
		{(void *)"\n", 1},
	};

	SYS(writev, 2, line, COUNT_OF(line));
	bare_exit(status);
}

static int connect_to(const char *path)
{
	static const char suffix[] = BOOTSTRAP_SOCKET_SUFFIX;
	struct timeval patience = {.tv_sec = ANSWER_SECONDS};
	size_t length = length_of(path);
	struct sockaddr_un address;
	struct ucred peer = {.uid = (uid_t)-1};
	socklen_t peer_size = sizeof(peer);
	long daemon, result;

	if (length + sizeof(suffix) > sizeof(address.sun_path))
		stop(EXIT_NO_SESSION, "the socket path ", path,
		     " is too long; shorten SMOD_SOCKET");
	address.sun_family = AF_UNIX;
	for (size_t i = 0; i < length + sizeof(suffix); i++)
		address.sun_path[i] = *(i < length ? path + i : suffix + (i - length));

	daemon = SYS(socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC);
	if (daemon < 0)
		stop(EXIT_NO_SESSION, "cannot make a socket to reach smodd at ", path,
		     "; check the limit on open files");
	SYS(setsockopt, daemon, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	SYS(setsockopt, daemon, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
	do
		result = SYS(connect, daemon, &address,
			     offsetof(struct sockaddr_un, sun_path) + length + sizeof(suffix));
	while (result == -EINTR);
	if (result == -EACCES)
		stop(EXIT_NO_SESSION, "cannot reach smodd at ", path,
		     ": permission denied; its folder must be open to this user");
	if (result < 0)
		stop(EXIT_NO_SESSION, "cannot reach smodd at ", path,
		     ": the daemon is not running there; start it, or set SMOD_SOCKET");

	/* Whoever answers will run code in this program. */
	SYS(getsockopt, daemon, SOL_SOCKET, SO_PEERCRED, &peer, &peer_size);
	if (peer.uid != 0 && peer.uid != (uid_t)SYS(geteuid))
		stop(EXIT_NO_SESSION, "the daemon at ", path,
		     " runs as neither root nor this user; check SMOD_SOCKET");
	return (int)daemon;
}

/* Returns the runtime's descriptor, and its size in the answer. */
static int greet(int daemon, const char *path, uint32_t version, struct bootstrap_answer *answer)
{
	struct bootstrap_greeting greeting = {BOOTSTRAP_MAGIC, version};
	struct {
		size_t length;
		int level, type, file, padding;
	} control = {.file = -1};
	struct iovec data = {answer, sizeof(*answer)};
	struct msghdr header = {NULL, 0, &data, 1, &control, sizeof(control), 0};
	long result;

	answer->status = 0;
	answer->value = 0;
	/* A daemon that refuses us may have hung up already; its reason is still there to read. */
	SYS(sendto, daemon, &greeting, sizeof(greeting), MSG_NOSIGNAL);
	do
		result = SYS(recvmsg, daemon, &header, MSG_CMSG_CLOEXEC);
	while (result == -EINTR || result == -ECONNRESET);
	if (result != sizeof(*answer))
		stop(EXIT_NO_SESSION, "smodd at ", path,
		     " does not answer; check the daemon's log");
	answer->reason[sizeof(answer->reason) - 1] = '\0';
	if (answer->status)
		stop(answer->status, answer->reason, "", "");
	return control.file;
}

/* Returns the runtime's entry, and the two descriptors that it closes. path may be NULL. */
static uint64_t fetch_runtime(const char *path, uint32_t version, int32_t *daemon, int32_t *runtime)
{
	struct bootstrap_answer answer;
	long entry;

	path = path && *path ? path : BOOTSTRAP_DEFAULT_SOCKET;
	*daemon = connect_to(path);
	*runtime = greet(*daemon, path, version, &answer);
	entry = SYS(mmap, 0, answer.value, PROT_READ | PROT_EXEC, MAP_PRIVATE, *runtime, 0);
	if (entry < 0)
		stop(EXIT_NO_SESSION, "cannot map the runtime from smodd at ", path,
		     "; check the limits on memory and open files");
	return (uint64_t)entry;
}

#endif
