/*
 * Messages with descriptors on a SOCK_SEQPACKET socket, and those between a starting client and
 * the daemon. Needs no C library, and the daemon uses it too.
 */
#ifndef KERNEL_USER_PACKET_H
#define KERNEL_USER_PACKET_H

#include "kernel/bare.h"
#include "kernel/program.h"

#define PACKET_FILES_MAX 128

struct packet_files {
	size_t count;
	int file[PACKET_FILES_MAX];
	int sender; /* its pid as the kernel tells it, if the socket has SO_PASSCRED; else 0 */
};

/* Never raises SIGPIPE. Returns 0. */
int packet_send(int socket, const void *message, size_t size, const int *files, size_t file_count);

/*
 * Returns the message's size, or 0 at the end. The caller owns the files, which close on exec.
 * One that is too long, or whose files could not all be taken, is -EMSGSIZE and leaves none.
 */
long packet_receive(int socket, void *message, size_t size, struct packet_files *files);

void packet_close_files(struct packet_files *files);

/*
 * After the greeting: a FIND for each module, then START; or one FIND and JOIN, or one SEGMENT,
 * from a running program. Each gets a bootstrap_answer.
 */
enum packet_kind {
	PACKET_FIND = 1,
	PACKET_START,
	PACKET_SEGMENT,
	PACKET_JOIN,
};

/* Adds the module found to this process's session. Returns its number, and sets the fill. */
struct smod_session;
int packet_join_session(struct smod_session *session);

/* Asks for a descriptor of System V shared memory. Programs outlive daemons: never change it. */
struct segment_packet {
	uint32_t kind;
	int32_t id;
};

struct request_packet {
	uint32_t kind;
	struct program_module module;
};

/* The descriptors that come with the answer to START. */
enum {
	STARTED_CONTROL,
	STARTED_MEMORY,
	STARTED_BOARD,
	STARTED_FILL,
	STARTED_FILES,
};

#endif
