#include "client-sdk/runtime/segment.h"

#include <sys/shm.h>
#include <sys/socket.h>

#include "client-sdk/runtime/link.h"
#include "client-sdk/runtime/share.h"
#include "kernel/user/packet.h"

bool segment_is(const struct bare_mapping *mapping)
{
	return mapping->shared && !memcmp(mapping->name, "SYSV", 4);
}

/* Returns the descriptor that came with the answer, or -1. */
static int ask(int daemon, const void *request, size_t size, struct bootstrap_answer *answer)
{
	struct packet_files files = {0};

	if (packet_send(daemon, request, size, NULL, 0) < 0 ||
	    packet_receive(daemon, answer, sizeof(*answer), &files) < 0)
		return -1;
	return files.count ? files.file[0] : -1;
}

static int fetch(int id, struct bootstrap_answer *answer)
{
	const struct bootstrap_greeting greeting = {BOOTSTRAP_MAGIC, BOOTSTRAP_VERSION};
	const struct segment_packet request = {PACKET_SEGMENT, id};
	int daemon = (int)SYS(socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC), file = -1;
	struct ucred peer = {.uid = (uid_t)-1};
	socklen_t peer_size = sizeof(peer);

	if (!SYS(connect, daemon, &link_board->door, sizeof(link_board->door)))
		SYS(getsockopt, daemon, SOL_SOCKET, SO_PEERCRED, &peer, &peer_size);
	if (peer.uid == 0) {
		SYS(close, ask(daemon, &greeting, sizeof(greeting), answer)); /* the runtime */
		file = ask(daemon, &request, sizeof(request), answer);
	}
	SYS(close, daemon);
	return file;
}

void segment_expose(const struct bare_mapping *mapping)
{
	struct bootstrap_answer answer = {0};
	struct region region = {
		.span = mapping->span,
		.protection = (uint8_t)mapping->protection,
		.flags = REGION_MAP_SHARED,
	};
	/* The kernel shows a segment's id as its inode. */
	int file = fetch((int)mapping->inode, &answer);

	answer.reason[sizeof(answer.reason) - 1] = '\0';
	if (file < 0 || share_file(&region, ORDER_MAP_FILE, file, mapping->offset) < 0)
		link_stop(EXIT_NO_SESSION,
			  "cannot share System V segment %lu with the handle: %s; pass a copy",
			  mapping->inode,
			  answer.status ? answer.reason : "that needs an smodd that runs as root");
	SYS(close, file);
}

/* The pieces that a segment attached at span.start has, from there on. */
static bool measure(void *context, const struct bare_mapping *mapping)
{
	struct span *span = context;

	if (mapping->span.start < span->start)
		return true;
	if (!segment_is(mapping) || mapping->span.start != span->end ||
	    mapping->offset != span_size(*span))
		return false;
	span->end = mapping->span.end;
	return true;
}

static struct span attached_at(long start)
{
	struct span span = {(uint64_t)start, (uint64_t)start};

	bare_each_mapping(measure, &span);
	return span;
}

long segment_shmat(const long *argument)
{
	long start = SYS(shmat, argument[0], argument[1], argument[2]);

	if (start >= 0 && argument[2] & SHM_REMAP)
		share_forget(attached_at(start));
	return start;
}

long segment_shmdt(const long *argument)
{
	struct span span = attached_at(argument[0]);
	long result = SYS(shmdt, argument[0]);

	if (!result)
		share_forget(span);
	return result;
}
